package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceObserver;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Sends the ordinary queries that check subscriptions, a few at a time. */
final class PushAudits {
  private static final int MAX_IN_FLIGHT = 64;

  /** Sends one query. */
  interface Asker {
    Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback);
  }

  private final Asker asker;
  private final SourceObserver observer;
  private final Set<PushWatch> urgent = new LinkedHashSet<>();
  private final Set<PushWatch> routine = new LinkedHashSet<>();
  private final Map<PushWatch, Cancellable> inFlight = new HashMap<>();
  private final Alarm alarm;

  PushAudits(Loop loop, Asker asker, SourceObserver observer) {
    this.asker = asker;
    this.observer = observer;
    alarm = new Alarm(loop, this::sendSome);
  }

  void askSoon(PushWatch watch) {
    enqueue(urgent, watch);
  }

  void askInTurn(PushWatch watch) {
    enqueue(routine, watch);
  }

  private void enqueue(Set<PushWatch> queue, PushWatch watch) {
    if (!inFlight.containsKey(watch)) {
      queue.add(watch);
      alarm.setWithin(0);
    }
  }

  void forget(PushWatch watch) {
    urgent.remove(watch);
    routine.remove(watch);
    Cancellable query = inFlight.remove(watch);
    if (query != null) {
      query.cancel();
      alarm.setWithin(0);
    }
  }

  private void sendSome() {
    while (inFlight.size() < MAX_IN_FLIGHT && !(urgent.isEmpty() && routine.isEmpty())) {
      PushWatch watch = (urgent.isEmpty() ? routine : urgent).iterator().next();
      forget(watch);
      observer.count(SourceObserver.Activity.QUERY);
      inFlight.put(watch, ask(watch));
    }
  }

  private Cancellable ask(PushWatch watch) {
    Consumer<@Nullable Set<DnsRecord>> outcome = watch.expectAnswer();
    return asker.ask(
        DnsMessage.of(0, Header.RD, watch.question, Edns.of(Edns.SAFE_PAYLOAD, List.of())),
        new DnsExchange.Callback<>() {
          @Override
          public void answered(DnsMessage reply) {
            done(recordsIn(reply, watch.question));
          }

          @Override
          public void failed(String reason) {
            done(null);
          }

          private void done(@Nullable Set<DnsRecord> answer) {
            inFlight.remove(watch);
            alarm.setWithin(0);
            outcome.accept(answer);
          }
        });
  }

  /** Null for an error, a referral or a truncated reply, which say nothing of the records. */
  private static @Nullable Set<DnsRecord> recordsIn(DnsMessage reply, Question question) {
    boolean referral =
        reply.answers().isEmpty()
            && !reply.authority().isEmpty()
            && reply.authority().stream().noneMatch(record -> record.type() == Type.SOA);
    if ((reply.rcode() != Rcode.NOERROR && reply.rcode() != Rcode.NXDOMAIN)
        || reply.has(Header.TC)
        || referral) {
      return null;
    }
    return PushedRecords.folded(reply.answers().stream().filter(question::isAnsweredBy).toList());
  }
}
