package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Answers a proxied zone's ordinary queries, from the link's cache or by asking (RFC 8766 §5.6).
 */
final class OneShotQueries {
  private static final Duration GIVE_UP_AFTER = Duration.ofSeconds(6);
  private static final int MAX_DENIALS = 4096;
  private static final int MAX_LINGERING = 256;

  private final ProxiedZone zone;
  private final Querier querier;
  private final Supplier<Duration> linger;
  private final Map<Question, Pending> pending = new LinkedHashMap<>();
  private final Map<Question, Lingering> lingering = new LinkedHashMap<>();

  /**
   * Questions that have just been denied, with how many hidden records each had. A further record
   * overrules this.
   */
  private final ExpiringMap<Question, Integer> denied;

  /** A browse stays followed for {@code linger}, so that the next one is whole at once. */
  OneShotQueries(ProxiedZone zone, Supplier<Duration> linger) {
    this.zone = zone;
    this.querier = zone.querier();
    this.linger = linger;
    this.denied = new ExpiringMap<>(querier.loop, MAX_DENIALS, Duration.ofSeconds(OwnRecords.TTL));
  }

  Cancellable answer(Question question, DnsExchange.Callback<DnsMessage> callback) {
    List<DnsRecord> immediate = zone.immediateAnswers(question);
    if (immediate != null) {
      return querier.loop.schedule(
          0, () -> callback.answered(Replies.of(zone, question, immediate)));
    }
    Question onLink = zone.onLink(question);
    if (!pending.containsKey(onLink) && !querier.queryPlaces.tryAcquire()) {
      return querier.loop.schedule(0, () -> answerWithoutAsking(question, callback));
    }
    return pending.computeIfAbsent(onLink, Pending::new).join(question, callback);
  }

  private void answerWithoutAsking(Question question, DnsExchange.Callback<DnsMessage> callback) {
    Question onLink = zone.onLink(question);
    List<DnsRecord> shown = zone.cached(onLink);
    if (querier.isUp()
        && !shown.isEmpty()
        && (lingering.containsKey(onLink) || !LinkNames.isShared(onLink.name(), onLink.type()))) {
      callback.answered(Replies.fromLink(zone, question, shown));
    } else {
      refuse(callback);
    }
  }

  private void refuse(DnsExchange.Callback<DnsMessage> callback) {
    querier.counts.add(LinkCounts.Event.QUESTION_REFUSED, 1);
    callback.failed(Querier.BUSY.reason());
  }

  /** Queries that are waiting fail. */
  void close() {
    for (Pending each : List.copyOf(pending.values())) {
      each.stop();
      querier.loop.execute(
          () ->
              each.end(
                  (question, callback) ->
                      callback.failed("the zone is no longer served from this link")));
    }
    List.copyOf(lingering.values()).forEach(Lingering::end);
  }

  /** The queries that wait for the link's answer to one question. */
  private final class Pending {
    private final Question onLink;
    private final Set<Waiter> waiters = new LinkedHashSet<>();
    private final LinkLookup lookup;

    /** For an address, the other family's: a host that lacks one type may say nothing about it. */
    private final @Nullable LinkLookup otherAddresses;

    private final Cancellable deadline;

    Pending(Question onLink) {
      this.onLink = onLink;
      this.lookup = LinkLookup.oneShot(zone, onLink, this::update);
      this.otherAddresses =
          isAddress() ? LinkLookup.oneShot(zone, otherFamily(), this::update) : null;
      this.deadline = querier.loop.schedule(GIVE_UP_AFTER, this::giveUp);
    }

    Cancellable join(Question question, DnsExchange.Callback<DnsMessage> callback) {
      Waiter waiter = new Waiter(question, callback);
      waiters.add(waiter);
      return () -> {
        if (waiters.remove(waiter) && waiters.isEmpty()) {
          stop();
        }
      };
    }

    private boolean isAddress() {
      return LinkNames.isAddress(onLink.type());
    }

    private boolean isShared() {
      return LinkNames.isShared(onLink.name(), onLink.type());
    }

    private Question otherFamily() {
      return Question.of(onLink.name(), onLink.type() == Type.A ? Type.AAAA : Type.A);
    }

    private void update() {
      SourceOutage outage = lookup.outage();
      if (outage != null) {
        end((question, callback) -> callback.failed(outage.reason()));
        return;
      }
      List<DnsRecord> shown = lookup.update();
      if (shown.isEmpty() ? isDenied() : !isShared() || lookup.isSettled()) {
        finish(shown);
      }
    }

    private boolean isDenied() {
      LinkCache cache = querier.cache;
      if (wasJustDenied()) {
        return true;
      }
      if (!cache.answering(onLink).isEmpty()) {
        // All are hidden. Unlike an address, a service may yet turn out to be usable.
        return isAddress();
      }
      // A host may be silent about a type that it lacks.
      boolean isHost =
          Stream.of(Type.A, Type.AAAA)
              .anyMatch(type -> !cache.answering(Question.of(onLink.name(), type)).isEmpty());
      // For an address, even an NSEC record needs the other type beside it: some list the type that
      // is missing.
      return (isHost && lookup.isCollected())
          || ((isHost || !isAddress()) && cache.isDenied(onLink));
    }

    private boolean wasJustDenied() {
      Integer hidden = denied.get(onLink);
      return hidden != null && querier.cache.answering(onLink).size() <= hidden;
    }

    /** A question that was never sent is a failure, not a denial. */
    private void giveUp() {
      if (lookup.isCollected()) {
        finish(lookup.update());
      } else {
        end((question, callback) -> refuse(callback));
      }
    }

    private void finish(List<DnsRecord> shown) {
      if (shown.isEmpty() && !wasJustDenied()) {
        denied.put(onLink, querier.cache.answering(onLink).size());
      } else if (!shown.isEmpty() && isShared()) {
        keepFollowing(onLink);
      }
      end((question, callback) -> callback.answered(Replies.fromLink(zone, question, shown)));
    }

    void end(BiConsumer<Question, DnsExchange.Callback<DnsMessage>> outcome) {
      stop();
      for (Waiter waiter : List.copyOf(waiters)) {
        if (waiters.remove(waiter)) {
          outcome.accept(waiter.question, waiter.callback);
        }
      }
    }

    void stop() {
      if (pending.remove(onLink, this)) {
        deadline.cancel();
        lookup.close();
        if (otherAddresses != null) {
          otherAddresses.close();
        }
        querier.queryPlaces.release();
      }
    }
  }

  /** One query. Two that are alike are still two. */
  private static final class Waiter {
    final Question question;
    final DnsExchange.Callback<DnsMessage> callback;

    Waiter(Question question, DnsExchange.Callback<DnsMessage> callback) {
      this.question = question;
      this.callback = callback;
    }
  }

  private void keepFollowing(Question onLink) {
    if (lingering.size() < MAX_LINGERING || lingering.containsKey(onLink)) {
      lingering.computeIfAbsent(onLink, Lingering::new).end.setIn(linger.get());
    }
  }

  /** A browse that is still followed after its reply. */
  private final class Lingering {
    private final Question onLink;
    private final LinkLookup lookup;
    private final Alarm end = new Alarm(querier.loop, this::end);

    Lingering(Question onLink) {
      this.onLink = onLink;
      this.lookup = LinkLookup.subscribed(zone, onLink, this::update);
      update();
    }

    private void update() {
      lookup.update();
    }

    void end() {
      end.cancel();
      lookup.close();
      lingering.remove(onLink);
    }
  }
}
