package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The instances of one browse, each with its own subscriptions, so that a change has only the
 * instances read again that it concerns.
 */
final class BrowsedInstances {
  static final int MAX_INSTANCES = 1000;

  private final ClientCore core;
  private final Question listQuestion;
  private final Runnable changed;
  private final Map<DnsName, Instance> byName = new HashMap<>();
  private final Map<String, Instance> inOrder = new TreeMap<>();
  private final Set<Instance> outdated = new LinkedHashSet<>();
  private RecordSet pointers = RecordSet.EMPTY;
  private int beyondLimit;
  private int pending;

  final class Instance {
    private final String sortKey;
    private final QuestionGroup group;
    DnsName name;
    InstanceState state = InstanceState.PENDING;

    Instance(DnsName name) {
      this.name = name;
      sortKey = name.toLowerCase().toString();
      group = new QuestionGroup(core, listQuestion, this::recordsChanged);
    }

    private void recordsChanged() {
      outdated.add(this);
      changed.run();
    }
  }

  /** {@code changed} must lead to a later {@link #update}. */
  BrowsedInstances(ClientCore core, Question listQuestion, Runnable changed) {
    this.core = core;
    this.listQuestion = listQuestion;
    this.changed = changed;
  }

  /**
   * Follows those that are listed, or the same as before if that is null, and reads what is new.
   */
  void update(@Nullable RecordSet listed) {
    List<Instance> gone = listed == null || listed.equals(pointers) ? List.of() : admit(listed);
    List<Instance> reading = List.copyOf(outdated);
    outdated.clear();
    for (Instance instance : reading) {
      InstanceState now = InstanceState.read(instance.group, instance.name);
      pending += Boolean.compare(now.isPending(), instance.state.isPending());
      instance.state = now;
    }
    // Last, so that a host keeps its subscriptions when it passes from one instance to another.
    reading.forEach(instance -> instance.group.releaseUnread());
    gone.forEach(instance -> instance.group.close());
  }

  /** Returns those that have gone. At the limit, those that are followed keep their places. */
  private List<Instance> admit(RecordSet listed) {
    pointers = listed;
    Set<DnsName> names = new LinkedHashSet<>();
    for (DnsRecord pointer : listed.list()) {
      DnsName target = pointer.target();
      if (target != null) {
        names.add(target);
      }
    }
    beyondLimit = Math.max(0, names.size() - MAX_INSTANCES);
    List<Instance> gone = new ArrayList<>(inOrder.values());
    gone.removeIf(instance -> names.contains(instance.name));
    for (Instance instance : gone) {
      byName.remove(instance.name);
      inOrder.remove(instance.sortKey);
      outdated.remove(instance);
      pending -= instance.state.isPending() ? 1 : 0;
    }
    names.forEach(this::follow);
    return gone;
  }

  private void follow(DnsName name) {
    Instance known = byName.get(name);
    if (known == null && byName.size() < MAX_INSTANCES) {
      Instance instance = new Instance(name);
      byName.put(name, instance);
      inOrder.put(instance.sortKey, instance);
      outdated.add(instance);
      pending++;
    } else if (known != null && !known.name.isSpelledLike(name)) {
      known.name = name;
      outdated.add(known);
    }
  }

  Set<DnsName> names() {
    return byName.keySet();
  }

  /** By their names. */
  Collection<Instance> inOrder() {
    return inOrder.values();
  }

  boolean isPending(DnsName name) {
    Instance instance = byName.get(name);
    return instance != null && instance.state.isPending();
  }

  boolean anyPending() {
    return pending > 0;
  }

  /** How many are listed and not followed. */
  int beyondLimit() {
    return beyondLimit;
  }

  void close() {
    inOrder.values().forEach(instance -> instance.group.close());
  }
}
