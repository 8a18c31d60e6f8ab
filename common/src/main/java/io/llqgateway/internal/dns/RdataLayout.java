package io.llqgateway.internal.dns;

import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Where names stand within RDATA, for the types in which a peer may compress them (RFC 3597 §4, RFC
 * 8765 §6.3.1): after some fixed bytes and some character-strings.
 */
record RdataLayout(int fixedBytes, int strings, int names) {
  private static final RdataLayout NAME = new RdataLayout(0, 0, 1);
  private static final RdataLayout TWO_NAMES = new RdataLayout(0, 0, 2);
  private static final RdataLayout PREFERENCE_AND_NAME = new RdataLayout(2, 0, 1);
  private static final RdataLayout PX = new RdataLayout(2, 0, 2);
  private static final RdataLayout SRV = new RdataLayout(6, 0, 1);
  private static final RdataLayout SIG = new RdataLayout(18, 0, 1);
  private static final RdataLayout NAPTR = new RdataLayout(4, 3, 1);

  static @Nullable RdataLayout of(int type) {
    return switch (type) {
      case Type.NS,
          Type.MD,
          Type.MF,
          Type.CNAME,
          Type.MB,
          Type.MG,
          Type.MR,
          Type.PTR,
          Type.NXT,
          Type.DNAME,
          Type.NSEC ->
          NAME;
      case Type.SOA, Type.MINFO, Type.RP -> TWO_NAMES;
      case Type.MX, Type.AFSDB, Type.RT, Type.KX -> PREFERENCE_AND_NAME;
      case Type.PX -> PX;
      case Type.SRV -> SRV;
      case Type.SIG -> SIG;
      case Type.NAPTR -> NAPTR;
      default -> null;
    };
  }

  /**
   * Whether every reader expands names in this type, so that we may compress them (RFC 3597 §4).
   */
  static boolean isCompressible(int type) {
    return type == Type.PTR
        || type == Type.CNAME
        || type == Type.NS
        || type == Type.SOA
        || type == Type.MX;
  }

  void skipToNames(WireReader reader) throws MalformedMessageException {
    reader.skip(fixedBytes);
    for (int i = 0; i < strings; i++) {
      reader.skip(reader.u8());
    }
  }
}
