package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.limits.Rejections;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * The PUSH messages that take a client from one set to another. Each remove names one record, with
 * exactly the data that was added, because Apple's clients ignore any other form.
 */
final class PushUpdate {
  private final List<DnsRecord> changes;
  private @Nullable List<byte[]> messages;
  private @Nullable List<byte[]> messagesWithTtlFloor;

  /** Whether a CNAME changes, which concerns subscriptions of every type. */
  final boolean touchesAlias;

  private PushUpdate(List<DnsRecord> changes) {
    this.changes = changes;
    touchesAlias = changes.stream().anyMatch(change -> change.type() == Type.CNAME);
  }

  static PushUpdate between(RecordSet from, RecordSet to, Rejections rejections) {
    RecordDiff diff = RecordDiff.between(from, to);
    List<DnsRecord> changes = new ArrayList<>(diff.removed());
    changes.replaceAll(gone -> gone.withTtl(DnsRecord.TTL_REMOVE));
    changes.addAll(diff.added());
    if (changes.removeIf(change -> !PushCodec.fits(change))) {
      rejections.dropped(RejectionReason.MAX_ANSWER_SIZE);
    }
    return new PushUpdate(changes);
  }

  List<byte[]> messages() {
    if (messages == null) {
      messages = PushCodec.encode(changes);
    }
    return messages;
  }

  /** The messages for a client that gets {@link RepeatedAdds}. */
  List<byte[]> messagesWithTtlFloor() {
    if (messagesWithTtlFloor == null) {
      messagesWithTtlFloor =
          changes.stream().noneMatch(PushUpdate::isBelowFloor)
              ? messages()
              : PushCodec.encode(
                  changes.stream()
                      .map(
                          change ->
                              isBelowFloor(change) ? change.withTtl(RepeatedAdds.MIN_TTL) : change)
                      .toList());
    }
    return messagesWithTtlFloor;
  }

  private static boolean isBelowFloor(DnsRecord change) {
    return !change.isRemove() && change.ttl() < RepeatedAdds.MIN_TTL;
  }
}
