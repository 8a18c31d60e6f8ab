package io.llqgateway.internal.pushserver;

import io.llqgateway.internal.dso.PushCodec;
import io.llqgateway.internal.feed.RecordSet;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.wire.DnsRecord;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Type;

/**
 * The PUSH messages that take a client from one set to another. Removes are single and carry the
 * very data that was added, because Apple's clients ignore any other.
 *
 * @param touchesAlias whether a CNAME changes, which subscriptions of every type hear of
 */
record Update(List<byte[]> messages, boolean touchesAlias) {
  static Update between(RecordSet from, RecordSet to, Rejections rejections) {
    List<DnsRecord> changes = new ArrayList<>();
    for (DnsRecord gone : from.minus(to).list()) {
      changes.add(gone.withTtl(DnsRecord.TTL_REMOVE));
    }
    changes.addAll(to.newOrRetimedSince(from));
    if (changes.removeIf(change -> !PushCodec.fits(change))) {
      rejections.dropped(Reason.MAX_ANSWER_SIZE);
    }
    return new Update(
        PushCodec.encode(changes),
        changes.stream().anyMatch(change -> change.type() == Type.CNAME));
  }
}
