package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * The subscriptions of one session, and the records published to its client.
 *
 * <p>A PUSH names no subscription (RFC 8765 §6.3.1), so at each name the client holds the union of
 * the subscriptions' cursors. Where subscriptions can overlap we send the change of that union: a
 * record is added when the first feed has it and removed when no feed has it.
 *
 * <p>The response to a SUBSCRIBE waits until the feed has answers, and is sent together with them.
 * Otherwise a downstream gateway could not tell "not known yet" from "none".
 */
final class SubscriptionTable {

  /** The memory of a subscription in this table, on top of what {@link Admission} counts for it. */
  private static final int ENTRY_BYTES = 64;

  private final PushServer server;
  private final PushSession session;
  private final Connection connection;
  private final Map<Integer, PushSubscription> byId = new LinkedHashMap<>(2);
  private final Map<DnsName, PushSubscription> byName = new HashMap<>(2);
  private @Nullable Set<PushSubscription> behind;
  private @Nullable RepeatedAdds repeats;
  private int lastHeaderlessId;

  SubscriptionTable(PushServer server, PushSession session, Connection connection) {
    this.server = server;
    this.session = session;
    this.connection = connection;
  }

  IpEndpoint client() {
    return connection.client();
  }

  private void log(PushSubscription subscription, String outcome) {
    server.gateway.clientLog().log(client(), subscription.question(), outcome);
  }

  int size() {
    return byId.size();
  }

  long countAt(DnsName name) {
    return at(name).count();
  }

  @Nullable PushSubscription find(int id) {
    return byId.get(id);
  }

  @Nullable PushSubscription find(Question question) {
    PushSubscription found = byName.get(question.name());
    while (found != null && !found.question().equals(question)) {
      found = found.sibling;
    }
    return found;
  }

  /** The session's questions that a record of this name, type and class answers. */
  List<Question> answeredBy(Question owner) {
    DnsRecord record = new DnsRecord(owner.name(), owner.type(), owner.dnsClass(), 0, new byte[0]);
    return at(owner.name())
        .map(PushSubscription::question)
        .filter(q -> q.isAnsweredBy(record))
        .toList();
  }

  void subscribe(int id, Question question, boolean padded, boolean freshOnly) {
    PushSubscribers subscribers = server.subscribersOf(question);
    if (id > 0 && subscribers.isUnavailable(freshOnly, waitsOutOutages(freshOnly))) {
      session.refuse(id, question, padded, RejectionReason.UPSTREAM_UNAVAILABLE);
      return;
    }
    PushSubscription subscription = new PushSubscription(this, subscribers, id, padded, freshOnly);
    byId.put(id, subscription);
    subscription.sibling = byName.put(subscribers.question.name(), subscription);

    subscribers.add(subscription);
    server.gateway.admission().addSubscription(connection.client(), question);
    server.gateway.admission().live().add(ENTRY_BYTES);
    server.meters.subscriptionsChanged(1);
    if (subscribers.records() != null) {
      catchUp(subscription);
    } else {
      log(subscription, "Push subscription waits for an upstream's answer");
    }
  }

  /** An ID for a SUBSCRIBE that came without one. */
  int nextHeaderlessId() {
    do {
      lastHeaderlessId = (lastHeaderlessId - 1) | Integer.MIN_VALUE;
    } while (byId.containsKey(lastHeaderlessId));
    return lastHeaderlessId;
  }

  /**
   * After one error Apple's older client gives up Push for every question, and after an early
   * success it drops the records that it has. So its response waits for as long as the outage
   * lasts.
   */
  private boolean waitsOutOutages(boolean freshOnly) {
    return !session.clientSendsKeepalives() && !freshOnly;
  }

  void refuseIfUnavailable(PushSubscription subscription) {
    if (!subscription.accepted
        && !subscription.isHeaderless()
        && !subscription.hasEnded()
        && subscription.subscribers.isUnavailable(
            subscription.freshOnly, waitsOutOutages(subscription.freshOnly))) {
      end(subscription, RejectionReason.UPSTREAM_UNAVAILABLE);
    }
  }

  /** The session may now carry PUSH messages. */
  void established() {
    for (PushSubscription each : List.copyOf(byId.values())) {
      if (each.isHeaderless() && each.subscribers.records() != null) {
        catchUp(each);
      }
    }
  }

  /** The client has sent its first Keepalive, so it is not Apple's older one. */
  void clientConforms() {
    stopRepeats();
    List.copyOf(byId.values()).forEach(this::refuseIfUnavailable);
  }

  private void stopRepeats() {
    if (repeats != null) {
      repeats.stop();
      repeats = null;
    }
  }

  private void repeatLater(PushSubscription subscription) {
    if (repeats == null) {
      repeats =
          new RepeatedAdds(
              server.loop, server.gateway.admission().live(), connection, this::repeat);
    }
    repeats.published(subscription);
  }

  private void repeat(PushSubscription subscription) {
    catchUp(subscription);
    session.push(subscription.subscribers.updateFrom(RecordSet.EMPTY));
  }

  /** Sends the client the current records: now, or once the connection is writable. */
  @SuppressWarnings("ReferenceEquality") // Equal sets may differ in their TTLs.
  void catchUp(PushSubscription subscription) {
    RecordSet current = Objects.requireNonNull(subscription.subscribers.records());
    boolean waits =
        (subscription.freshOnly && subscription.subscribers.isStale())
            || (subscription.isHeaderless() && !session.isEstablished());
    if (subscription.accepted ? subscription.cursor == current : waits) {
      return;
    }
    if (!connection.isWritable()) {
      if (behind == null) {
        behind = new LinkedHashSet<>();
      }
      if (behind.contains(subscription) || server.backlog.tryHold(subscription.cursor)) {
        behind.add(subscription);
      } else {
        connection.abort(RejectionReason.MAX_BACKLOG_BYTES);
      }
      return;
    }
    clearBehind(subscription);
    if (ClientLog.isOn()) {
      log(
          subscription,
          (subscription.accepted
                  ? "Push update sent, which leaves "
                  : "Push subscription accepted, with ")
              + ClientLog.records(current.size()));
    }
    if (subscription.accepted) {
      advance(subscription, current);
    } else {
      accept(subscription, current);
    }
    if (!session.clientSendsKeepalives()) {
      repeatLater(subscription);
    }
  }

  private void accept(PushSubscription subscription, RecordSet current) {
    subscription.accepted = true;
    subscription.cursor = current;
    respondSuccess(subscription);
    Question question = subscription.question();
    if (hasSiblings(subscription)) {
      // The client may track each subscription separately, so repeat the matching records that the
      // others have published.
      push(RecordSet.EMPTY, union(question.name()).filter(question::isAnsweredBy));
    } else if (!current.isEmpty()) {
      session.push(subscription.subscribers.updateFrom(RecordSet.EMPTY));
    }
    session.establish();
  }

  private void respondSuccess(PushSubscription subscription) {
    if (!subscription.isHeaderless()) {
      session.respond(DsoWriter.response(subscription.id, Rcode.NOERROR), subscription.padded);
    }
  }

  private void advance(PushSubscription subscription, RecordSet current) {
    PushUpdate shared = subscription.subscribers.updateFrom(subscription.cursor);
    DnsName name = subscription.question().name();
    if (hasSiblings(subscription)
        && (shared.touchesAlias || at(name).anyMatch(other -> other.question().isAny()))) {
      RecordSet before = union(name);
      subscription.cursor = current;
      push(before, union(name));
    } else {
      subscription.cursor = current;
      session.push(shared);
    }
  }

  void resume() {
    while (behind != null && !behind.isEmpty() && connection.isWritable()) {
      PushSubscription next = behind.iterator().next();
      clearBehind(next);
      catchUp(next);
    }
    if (behind != null && behind.isEmpty()) {
      behind = null;
    }
    if (repeats != null) {
      repeats.resume();
    }
  }

  void unsubscribe(PushSubscription subscription) {
    leave(subscription);
    if (!subscription.accepted && !subscription.isHeaderless()) {
      respondSuccess(subscription);
      session.establish();
    }
  }

  /** An error response ends even a subscription that was accepted (RFC 8490 §5.6). */
  void end(PushSubscription subscription, RejectionReason reason) {
    // In this order, because the response starts the inactivity timer if no subscription is left.
    leave(subscription);
    session.refuse(subscription.id, subscription.question(), subscription.padded, reason);
  }

  private void leave(PushSubscription subscription) {
    DnsName name = subscription.question().name();
    RecordSet before =
        subscription.accepted && hasSiblings(subscription) ? union(name) : RecordSet.EMPTY;
    remove(subscription);
    if (!before.isEmpty()) {
      // Remove the records that only this subscription's feed still had; no other feed would remove
      // them.
      Predicate<DnsRecord> stillWanted =
          record ->
              at(name).anyMatch(other -> other.accepted && other.question().isAnsweredBy(record));
      push(before.filter(stillWanted), union(name));
    }
  }

  void clear() {
    stopRepeats();
    byId.values().forEach(this::release);
    byId.clear();
    byName.clear();
    behind = null;
  }

  @SuppressWarnings("ReferenceEquality") // A subscription is equal only to itself.
  private void remove(PushSubscription subscription) {
    byId.remove(subscription.id);
    DnsName name = subscription.question().name();
    PushSubscription previous =
        at(name).filter(other -> other.sibling == subscription).findAny().orElse(null);
    if (previous != null) {
      previous.sibling = subscription.sibling;
    } else if (subscription.sibling != null) {
      byName.put(name, subscription.sibling);
    } else {
      byName.remove(name);
    }

    if (repeats != null) {
      repeats.remove(subscription);
    }
    release(subscription);
  }

  private void clearBehind(PushSubscription subscription) {
    if (behind != null && behind.remove(subscription)) {
      server.backlog.release(subscription.cursor);
    }
  }

  private void release(PushSubscription subscription) {
    log(subscription, "Push subscription ended");
    clearBehind(subscription);
    subscription.subscribers.remove(subscription);
    server.gateway.admission().removeSubscription(connection.client(), subscription.question());
    server.gateway.admission().live().add(-ENTRY_BYTES);
    server.meters.subscriptionsChanged(-1);
  }

  private boolean hasSiblings(PushSubscription subscription) {
    return byId.size() > byName.size()
        && Objects.requireNonNull(byName.get(subscription.question().name())).sibling != null;
  }

  private Stream<PushSubscription> at(DnsName name) {
    Stream.Builder<PushSubscription> found = Stream.builder();
    for (PushSubscription each = byName.get(name); each != null; each = each.sibling) {
      found.add(each);
    }
    return found.build();
  }

  /** Where feeds disagree on a TTL, the oldest subscription's counts. */
  private RecordSet union(DnsName name) {
    return RecordSet.of(at(name).flatMap(each -> each.cursor.list().stream()).toList());
  }

  private void push(RecordSet from, RecordSet to) {
    session.push(PushUpdate.between(from, to, server.gateway.rejections()));
  }
}
