package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.source.SourceObserver;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.SOARecord;
import org.xbill.DNS.Section;
import org.xbill.DNS.TSIG;
import org.xbill.DNS.Type;

/** One IXFR request (RFC 1995), which fails if it is slow, large or not a list of changes. */
final class ZoneTransfer implements MessageStream.Listener, Cancellable {
  static final Duration TIME_LIMIT = Duration.ofSeconds(3);
  static final int MAX_BYTES = 1 << 20;

  private final ZoneDiff diff;
  private final DnsExchange.Callback<ZoneDiff> callback;
  private final Message request;
  private final TSIG.@Nullable StreamVerifier verifier;
  private final MessageStream stream;
  private final Cancellable timeout;
  private int bytes;
  private boolean ended;

  ZoneTransfer(
      ZoneServer server, Question soa, int serial, DnsExchange.Callback<ZoneDiff> callback) {
    this.diff = new ZoneDiff(soa.name(), serial);
    this.callback = callback;
    Loop loop = server.loop();
    Name apex = soa.name().toDnsjava();
    long held = Integer.toUnsignedLong(serial);
    request = new Message(loop.random().nextInt(0x10000));
    request.addRecord(Record.newRecord(apex, Type.IXFR, soa.dnsClass()), Section.QUESTION);
    request.addRecord(
        new SOARecord(apex, soa.dnsClass(), 0, Name.root, Name.root, held, 0, 0, 0, 0),
        Section.AUTHORITY);
    TsigKey key = server.config().key();
    if (key == null) {
      verifier = null;
    } else {
      TSIG signer = key.at(loop);
      signer.apply(request, null);
      verifier = new TSIG.StreamVerifier(signer, request.getTSIG());
    }
    server.config().observer().count(SourceObserver.Activity.TRANSFER);
    stream = server.network().connect(server.config().address(), null, this);
    timeout = loop.schedule(TIME_LIMIT, () -> fail("it takes too long"));
  }

  @Override
  public void opened() {
    stream.send(request.toWire());
  }

  @Override
  public void received(byte[] message) {
    if (ended) {
      return;
    }
    try {
      read(message);
    } catch (ZoneDiff.UnusableException e) {
      fail(String.valueOf(e.getMessage()));
    } catch (MalformedMessageException | IOException | IllegalArgumentException e) {
      fail("a message is malformed");
    }
    if (!ended && diff.isComplete()) {
      ended = true;
      timeout.cancel();
      stream.close();
      callback.answered(diff);
    }
  }

  private void read(byte[] message)
      throws ZoneDiff.UnusableException, MalformedMessageException, IOException {
    bytes += message.length;
    if (bytes > MAX_BYTES) {
      throw new ZoneDiff.UnusableException("the changes are too many");
    }
    DnsMessage reply = DnsMessage.parse(message);
    if (!reply.isResponse() || reply.id() != request.getHeader().getID() || reply.has(Header.TC)) {
      throw new ZoneDiff.UnusableException("a message does not answer the request");
    }
    if (reply.rcode() != Rcode.NOERROR) {
      throw new ZoneDiff.UnusableException(
          "it answers " + Rcode.string(reply.rcode()) + "; check its transfer rights and the key");
    }
    for (DnsRecord record : reply.answers()) {
      diff.read(record);
    }
    if (verifier != null
        && verifier.verify(new Message(message), message, diff.isComplete()) != Rcode.NOERROR) {
      throw new ZoneDiff.UnusableException("its signature is wrong or missing");
    }
  }

  @Override
  public void closed(String reason) {
    fail(reason);
  }

  private void fail(String reason) {
    if (!ended) {
      cancel();
      callback.failed(reason);
    }
  }

  @Override
  public void cancel() {
    if (!ended) {
      ended = true;
      timeout.cancel();
      stream.abort();
    }
  }
}
