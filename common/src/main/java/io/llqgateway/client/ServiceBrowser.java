package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Debouncer;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Follows the instances of one service type (RFC 6763 §4), each with its SRV, TXT and address
 * records.
 *
 * <p>The first report waits for every instance of the first PTR answer. After that, an instance
 * keeps its reported state while its new one is not known. The browse has an outage if the PTR
 * question has one, or an instance that is reported or that the first report still lacks. So one
 * broken newcomer does not make the others stale.
 */
final class ServiceBrowser implements Cancellable {

  /** Answers that arrive together share one computation. */
  private static final Duration COMPUTATION_DELAY = Duration.ofMillis(10);

  private static final Duration QUIET = Duration.ofMillis(100);
  private static final Duration LONGEST_DELAY = Duration.ofSeconds(2);

  private final Question question;
  private final Consumer<Snapshot<ServiceSet>> listener;
  private final Alarm computation;
  private final Debouncer reports;
  private final QuestionGroup group;

  private final BrowsedInstances instances;

  /** The instances of the first PTR answer that no report has settled; null before that answer. */
  private @Nullable Set<DnsName> awaited;

  private Snapshot<ServiceSet> reported = Snapshot.unknown();
  private Update.Via via = reported.via();
  private @Nullable SourceOutage listOutage;

  ServiceBrowser(ClientCore core, DnsName type, Consumer<Snapshot<ServiceSet>> listener) {
    this.question = Question.of(type, Type.PTR);
    this.listener = listener;
    computation = new Alarm(core.loop(), this::compute);
    reports = new Debouncer(core.loop(), QUIET, LONGEST_DELAY, this::report);
    Runnable changed = () -> computation.setWithin(COMPUTATION_DELAY.toNanos());
    group = new QuestionGroup(core, question, changed);
    instances = new BrowsedInstances(core, question, changed);
    computation.setIn(0);
  }

  @Override
  public void cancel() {
    computation.cancel();
    reports.cancel();
    group.close();
    instances.close();
  }

  private void compute() {
    ResolvedQuestion list = group.resolve(question);
    RecordSet pointers = list.answers();
    instances.update(pointers);
    group.releaseUnread();
    if (!list.isPending()) {
      listOutage = list.outage();
    }
    if (pointers != null) {
      via = list.via();
      awaited = awaited == null ? new HashSet<>(instances.names()) : awaited;
    }
    if (list.isPending() || instances.anyPending()) {
      reports.triggerExpectingMore();
    } else {
      reports.trigger();
    }
  }

  private void report() {
    Set<DnsName> unsettled = awaited;
    boolean waits = unsettled == null || unsettled.stream().anyMatch(instances::isPending);
    if (unsettled == null || (waits && reported.value() == null)) {
      reported = reported.withOutage(listOutage);
    } else {
      Snapshot<ServiceSet> now = assemble(unsettled);
      // An outage does not end while an instance of the first answer is being asked for again.
      reported = waits && now.outage() == null ? now.withOutage(reported.outage()) : now;
    }
    listener.accept(reported);
  }

  private Snapshot<ServiceSet> assemble(Set<DnsName> unsettled) {
    ServiceSet before = Objects.requireNonNullElse(reported.value(), ServiceSet.EMPTY);
    Map<DnsName, Service> services = new LinkedHashMap<>();
    Map<String, String> unresolved = new LinkedHashMap<>();
    SourceOutage outage = listOutage;
    unsettled.retainAll(instances.names());
    for (BrowsedInstances.Instance instance : instances.inOrder()) {
      DnsName name = instance.name;
      InstanceState state = instance.state;
      boolean known =
          state.kind() == InstanceState.Kind.USABLE || state.kind() == InstanceState.Kind.UNUSABLE;
      Service service = known ? state.service() : before.services().get(name);
      if (service != null) {
        services.put(name, service);
      } else if (state.kind() != InstanceState.Kind.PENDING) {
        unresolved.put(name.toString(), Presentation.safe(state.problem()));
      }
      if (known) {
        unsettled.remove(name);
      }
      if (outage == null && (service != null || unsettled.contains(name))) {
        outage = state.outage();
      }
    }
    if (instances.beyondLimit() > 0) {
      int followed = instances.names().size();
      unresolved.put(
          question.name().toString(),
          "only "
              + followed
              + " of its "
              + (followed + instances.beyondLimit())
              + " instances are followed");
    }
    return new Snapshot<>(new ServiceSet(services, unresolved), via, outage);
  }
}
