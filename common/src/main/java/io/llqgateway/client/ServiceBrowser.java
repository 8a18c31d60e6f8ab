package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Debouncer;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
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
  static final int MAX_INSTANCES = 1000;

  /** A computation reads every instance, so answers that arrive together share one. */
  private static final Duration COMPUTATION_DELAY = Duration.ofMillis(10);

  private static final Duration QUIET = Duration.ofMillis(100);
  private static final Duration LONGEST_DELAY = Duration.ofSeconds(2);

  private final Question question;
  private final Consumer<Snapshot<ServiceSet>> listener;
  private final Alarm computation;
  private final Debouncer reports;
  private final QuestionGroup group;

  /** In the order of the names. */
  private Map<DnsName, InstanceState> instances = Map.of();

  /** The instances of the first PTR answer that no report has settled; null before that answer. */
  private @Nullable Set<DnsName> awaited;

  private int beyondLimit;
  private Snapshot<ServiceSet> reported = Snapshot.unknown();
  private Update.Via via = reported.via();
  private @Nullable SourceOutage listOutage;

  ServiceBrowser(ClientCore core, DnsName type, Consumer<Snapshot<ServiceSet>> listener) {
    this.question = Question.of(type, Type.PTR);
    this.listener = listener;
    computation = new Alarm(core.loop(), this::compute);
    reports = new Debouncer(core.loop(), QUIET, LONGEST_DELAY, this::report);
    group =
        new QuestionGroup(core, question, () -> computation.setWithin(COMPUTATION_DELAY.toNanos()));
    computation.setIn(0);
  }

  @Override
  public void cancel() {
    computation.cancel();
    reports.cancel();
    group.close();
  }

  private void compute() {
    ResolvedQuestion list = group.resolve(question);
    RecordSet pointers = list.answers();
    Map<DnsName, InstanceState> states = new LinkedHashMap<>();
    for (DnsName name : pointers == null ? instances.keySet() : admit(pointers)) {
      states.put(name, InstanceState.read(group, name));
    }
    group.releaseUnread();
    instances = states;
    if (!list.isPending()) {
      listOutage = list.outage();
    }
    if (pointers != null) {
      via = list.via();
      awaited = awaited == null ? new HashSet<>(states.keySet()) : awaited;
    }
    if (list.isPending() || states.keySet().stream().anyMatch(this::isPending)) {
      reports.triggerExpectingMore();
    } else {
      reports.trigger();
    }
  }

  /** The instances to follow, by name. At the limit, those that are followed keep their places. */
  private List<DnsName> admit(RecordSet pointers) {
    List<DnsName> listed =
        pointers.list().stream()
            .map(DnsRecord::target)
            .filter(Objects::nonNull)
            .distinct()
            .toList();
    beyondLimit = Math.max(0, listed.size() - MAX_INSTANCES);
    return listed.stream()
        .sorted(Comparator.comparing(name -> !instances.containsKey(name)))
        .limit(MAX_INSTANCES)
        .map(name -> Map.entry(name.toLowerCase().toString(), name))
        .sorted(Map.Entry.comparingByKey())
        .map(Map.Entry::getValue)
        .toList();
  }

  private boolean isPending(DnsName name) {
    InstanceState state = instances.get(name);
    return state != null && state.kind() == InstanceState.Kind.PENDING;
  }

  private void report() {
    Set<DnsName> unsettled = awaited;
    boolean waits = unsettled == null || unsettled.stream().anyMatch(this::isPending);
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
    unsettled.retainAll(instances.keySet());
    for (Map.Entry<DnsName, InstanceState> instance : instances.entrySet()) {
      DnsName name = instance.getKey();
      InstanceState state = instance.getValue();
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
    if (beyondLimit > 0) {
      unresolved.put(
          question.name().toString(),
          "only "
              + MAX_INSTANCES
              + " of its "
              + (MAX_INSTANCES + beyondLimit)
              + " instances are followed");
    }
    return new Snapshot<>(new ServiceSet(services, unresolved), via, outage);
  }
}
