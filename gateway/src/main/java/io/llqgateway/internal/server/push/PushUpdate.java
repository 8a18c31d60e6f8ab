package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.limits.Rejections;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Type;

/**
 * The PUSH messages that take a client from one set to another. Each remove names one record, with
 * exactly the data that was added, because Apple's clients ignore any other form.
 *
 * @param touchesAlias whether a CNAME changes, which concerns subscriptions of every type
 */
record PushUpdate(List<byte[]> messages, boolean touchesAlias) {
  static PushUpdate between(RecordSet from, RecordSet to, Rejections rejections) {
    RecordDiff diff = RecordDiff.between(from, to);
    List<DnsRecord> changes = new ArrayList<>(diff.removed());
    changes.replaceAll(gone -> gone.withTtl(DnsRecord.TTL_REMOVE));
    changes.addAll(diff.added());
    if (changes.removeIf(change -> !PushCodec.fits(change))) {
      rejections.dropped(RejectionReason.MAX_ANSWER_SIZE);
    }
    return new PushUpdate(
        PushCodec.encode(changes),
        changes.stream().anyMatch(change -> change.type() == Type.CNAME));
  }
}
