package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** The OPT pseudo-record (RFC 6891 §6.1). */
public record Edns(
    int payloadSize, int extendedRcode, int version, boolean dnssecOk, List<EdnsOption> options) {
  /** What every peer can receive over UDP (RFC 6891 §6.2.3). */
  public static final int MIN_PAYLOAD = 512;

  /** The most that crosses any IPv6 path unfragmented. */
  public static final int SAFE_PAYLOAD = 1232;

  /** The size of an OPT record without options. */
  public static final int EMPTY_LENGTH = 1 + DnsRecord.FIXED_LENGTH;

  private static final int DO = 0x8000;

  public static Edns of(int payloadSize, List<EdnsOption> options) {
    return new Edns(payloadSize, 0, 0, false, options);
  }

  static Edns from(DnsRecord opt) throws MalformedMessageException {
    if (!opt.name().isRoot()) {
      throw new MalformedMessageException("the OPT record is not owned by the root");
    }
    List<EdnsOption> options = new ArrayList<>(1);
    WireReader reader = new WireReader(opt.rdata());
    while (reader.remaining() > 0) {
      options.add(new EdnsOption(reader.u16(), reader.bytes(reader.u16())));
    }
    int ttl = opt.ttl();
    return new Edns(opt.dnsClass(), ttl >>> 24, (ttl >>> 16) & 0xff, (ttl & DO) != 0, options);
  }

  /** The first option with this code. */
  public @Nullable EdnsOption option(int code) {
    for (EdnsOption option : options) {
      if (option.code() == code) {
        return option;
      }
    }
    return null;
  }

  public Edns plus(EdnsOption option) {
    List<EdnsOption> more = new ArrayList<>(options);
    more.add(option);
    return new Edns(payloadSize, extendedRcode, version, dnssecOk, more);
  }

  public Edns without(int code) {
    if (option(code) == null) {
      return this;
    }
    List<EdnsOption> kept = options.stream().filter(option -> option.code() != code).toList();
    return new Edns(payloadSize, extendedRcode, version, dnssecOk, kept);
  }

  public void writeTo(WireWriter writer) {
    writer.u8(0).u16(Type.OPT).u16(payloadSize);
    writer.u8(extendedRcode).u8(version).u16(dnssecOk ? DO : 0).u16(0);
    int start = writer.size();
    for (EdnsOption option : options) {
      writer.u16(option.code()).u16(option.data().length).bytes(option.data());
    }
    writer.set16(start - 2, writer.size() - start);
  }
}
