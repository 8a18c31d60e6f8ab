package io.llqgateway.it.peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.SimpleResolver;
import org.xbill.DNS.Type;

/** Ordinary queries by dnsjava, for tests that ask too often to run dig. */
public final class Queries {
  private static final int TRIES = 5;

  private Queries() {}

  /** Asks with RD and EDNS, and over TCP if the reply is truncated. */
  public static Message ask(InetSocketAddress server, String name, int type) {
    return send(server, query(name, type));
  }

  static void sendNotify(InetSocketAddress server, String zone) {
    Message notify = query(zone, Type.SOA);
    notify.getHeader().setOpcode(Opcode.NOTIFY);
    notify.getHeader().unsetFlag(Flags.RD);
    notify.getHeader().setFlag(Flags.AA);
    send(server, notify);
  }

  private static Message query(String name, int type) {
    return Message.newQuery(Record.newRecord(Name.fromConstantString(name + "."), type, DClass.IN));
  }

  public static Message send(InetSocketAddress server, Message request) {
    SimpleResolver resolver = new SimpleResolver(server);
    resolver.setTimeout(Duration.ofSeconds(1));
    for (int tries = 1; ; tries++) {
      try {
        return resolver.send(request);
      } catch (IOException e) {
        if (tries == TRIES) {
          throw new UncheckedIOException(e);
        }
      }
    }
  }
}
