package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.util.HexFormat;
import java.util.Random;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * The questions of one run. Each has one TXT record that holds a version, from 1 up, and a change
 * replaces it with the next. Client {@code c} follows question {@code c % questions}.
 *
 * @param perSession how many successive clients share a Push session; at most {@code questions}
 */
public record Workload(DnsName base, int questions, int perSession) {
  public static final int FIRST_VERSION = 1;

  /** The version of a question that has no record, and of a record that is not ours. */
  public static final int NO_VERSION = 0;

  private static final int TTL = 3600;
  private static final int DIGITS = 8;

  /** Names that no earlier run has left in the zone or in a cache. */
  public static Workload fresh(DnsName zone, int questions) {
    return new Workload(
        zone.prepend("bench-" + HexFormat.of().toHexDigits(new Random().nextInt())), questions, 1);
  }

  public Workload inSessionsOf(int clients) {
    return new Workload(base, questions, clients);
  }

  /** The index of the question that has this name. */
  static int indexOf(DnsName name) {
    byte[] wire = name.wire();
    int index = 0;
    for (int at = 2; at <= wire[0]; at++) {
      index = index * 10 + wire[at] - '0';
    }
    return index;
  }

  public Question question(int index) {
    return Question.of(base.prepend("q" + index), Type.TXT);
  }

  public static DnsRecord record(Question question, int version) {
    byte[] text = new byte[1 + DIGITS];
    text[0] = DIGITS;
    for (int at = DIGITS, rest = version; at > 0; at--, rest /= 10) {
      text[at] = (byte) ('0' + rest % 10);
    }
    return new DnsRecord(question.name(), Type.TXT, DClass.IN, TTL, text);
  }

  static int version(int type, byte[] bytes, int rdataAt, int rdataLength) {
    if (type != Type.TXT || rdataLength != 1 + DIGITS) {
      return NO_VERSION;
    }
    int version = 0;
    for (int i = 1; i <= DIGITS; i++) {
      version = version * 10 + bytes[rdataAt + i] - '0';
    }
    return version;
  }
}
