package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.Loop;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.TSIGRecord;

/**
 * The answer to a request whose TSIG record does not verify (RFC 8945 §5.2, §5.3.2).
 *
 * @param error BADKEY, BADSIG or BADTIME
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record TsigRejection(int error, byte[] response) {
  /**
   * Null if the request is malformed. {@code key} is ours of the request's key name, if there is
   * one.
   */
  static @Nullable TsigRejection of(byte[] bytes, @Nullable TsigKey key, Loop loop) {
    try {
      Message request = new Message(bytes);
      TSIGRecord claimed = request.getTSIG();
      if (claimed == null) {
        return null;
      }
      int error = key == null ? Rcode.BADKEY : key.at(loop).verify(request, bytes, null);
      if (error != Rcode.BADKEY && error != Rcode.BADSIG && error != Rcode.BADTIME) {
        return null;
      }
      Message response = new Message(request.getHeader().getID());
      response.getHeader().setFlag(Flags.QR);
      response.getHeader().setOpcode(request.getHeader().getOpcode());
      response.getHeader().setRcode(Rcode.NOTAUTH);
      response.addRecord(request.getQuestion(), Section.QUESTION);
      if (key != null && error == Rcode.BADTIME) {
        key.at(loop).apply(response, error, claimed);
      } else {
        // Only a sender that has shown that it has the key gets a MAC.
        response.addRecord(
            new TSIGRecord(
                claimed.getName(),
                DClass.ANY,
                0,
                claimed.getAlgorithm(),
                claimed.getTimeSigned(),
                claimed.getFudge(),
                new byte[0],
                claimed.getOriginalID(),
                error,
                null),
            Section.ADDITIONAL);
      }
      return new TsigRejection(error, response.toWire());
    } catch (IOException | IllegalArgumentException e) {
      return null;
    }
  }

  /** For an operator. */
  String cause() {
    return switch (error) {
      case Rcode.BADKEY -> "the upstream's URL has no key of that name and algorithm";
      case Rcode.BADTIME -> "the sender's clock differs from ours";
      default -> "the sender has another secret";
    };
  }
}
