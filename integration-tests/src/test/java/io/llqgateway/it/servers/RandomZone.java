package io.llqgateway.it.servers;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/**
 * Makes seeded changes to one zone, as nsupdate's lines, and lists the questions that they touch.
 */
final class RandomZone {
  private static final List<String> HOSTS = List.of("Host-A", "host-b", "HOST-C");
  private static final List<String> ALIASES = List.of("www", "Alias-2", "alias-3");
  private static final List<String> SERVICES =
      List.of("_ipp._tcp", "_ipp._tcp.Lab", "_http._tcp.sub");
  private static final List<String> INSTANCES =
      List.of("Office-Printer-1", "lobby", "HALL", "Room-4b");
  private static final List<String> WILDCARDS = List.of("*.w", "*.y.w", "*.Lab");
  private static final List<String> UNDER_WILDCARDS =
      List.of("x.w", "y.w", "far.Off.y.w", "off.y.w", "pc.Lab", "pc.sub");
  private static final List<String> CUTS = List.of("sub", "Lab", "y.w");
  private static final List<Integer> TTLS = List.of(0, 1, 60, 3600, 3600, 3600, 86400);

  /** A record of this name changes with every change, so that each one raises the serial. */
  private static final String COUNTER = "counter";

  private record Rrset(int ttl, Set<String> rdata) {}

  private final String zone;
  private final Random random;
  private final boolean flat;
  private final Map<Query, Rrset> rrsets = new LinkedHashMap<>();
  private int changes;

  /** A flat zone gets neither wildcards nor delegations. */
  RandomZone(String zone, Random random, boolean flat) {
    this.zone = zone;
    this.random = random;
    this.flat = flat;
  }

  Query counter() {
    return at(COUNTER, Type.TXT);
  }

  List<Query> questions() {
    List<Query> questions = new ArrayList<>();
    SERVICES.forEach(name -> questions.add(at(name, Type.PTR)));
    Stream.of(HOSTS, ALIASES, UNDER_WILDCARDS, List.of("w", "Lab", "_tcp.Lab", "sub"))
        .flatMap(List::stream)
        .forEach(
            name -> {
              questions.add(at(name, Type.A));
              questions.add(at(name, Type.TXT));
            });
    ALIASES.forEach(name -> questions.add(at(name, Type.CNAME)));
    return questions;
  }

  /** The lines of one change that is made of so many edits. */
  String[] change(int edits) {
    List<String> before = lines();
    rrsets.put(counter(), new Rrset(3600, Set.of("\"" + ++changes + "\"")));
    for (int i = 0; i < edits; i++) {
      edit();
    }
    List<String> after = lines();
    return Stream.concat(
            before.stream().filter(line -> !after.contains(line)).map(line -> "delete " + line),
            after.stream().filter(line -> !before.contains(line)).map(line -> "add " + line))
        .toArray(String[]::new);
  }

  private void edit() {
    switch (random.nextInt(flat ? 7 : 10)) {
      case 0, 1 -> {
        String service = pick(SERVICES);
        toggle(at(service, Type.PTR), pick(INSTANCES) + "." + absolute(service));
      }
      case 2 -> toggleData(pick(HOSTS));
      case 3 -> toggleData(pick(random.nextBoolean() ? ALIASES : UNDER_WILDCARDS));
      case 4 -> {
        // An alias leads only to a host or to an earlier alias, so there is no loop.
        int index = random.nextInt(ALIASES.size());
        alias(
            ALIASES.get(index),
            index > 0 && random.nextBoolean() ? ALIASES.get(index - 1) : pick(HOSTS));
      }
      case 5 -> remove(pick(pick(List.of(HOSTS, ALIASES, SERVICES, WILDCARDS, UNDER_WILDCARDS))));
      case 6 ->
          rrsets.computeIfPresent(
              pick(List.copyOf(rrsets.keySet())),
              (query, old) -> new Rrset(pick(TTLS), old.rdata()));
      case 7 -> toggleData(pick(WILDCARDS));
      case 8 ->
          alias(pick(random.nextBoolean() ? WILDCARDS : List.of("x.w", "pc.Lab")), pick(HOSTS));
      default -> toggleDelegation();
    }
  }

  // One cut at a time, so that most names stay in the zone.
  private void toggleDelegation() {
    if (!rrsets.keySet().removeIf(query -> query.type() == Type.NS)) {
      toggle(at(pick(CUTS), Type.NS), absolute("ns"));
    }
  }

  private void toggleData(String name) {
    rrsets.remove(at(name, Type.CNAME));
    int value = 1 + random.nextInt(3);
    if (random.nextBoolean()) {
      toggle(at(name, Type.A), "192.0.2." + value);
    } else {
      toggle(at(name, Type.TXT), "\"v=" + value + "\"");
    }
  }

  private void alias(String name, String target) {
    remove(name);
    toggle(at(name, Type.CNAME), absolute(target));
  }

  private void remove(String name) {
    rrsets.keySet().removeIf(query -> query.name().equals(name + "." + zone));
  }

  private void toggle(Query query, String rdata) {
    Rrset old = rrsets.getOrDefault(query, new Rrset(pick(TTLS), Set.of()));
    Set<String> next = new TreeSet<>(old.rdata());
    if (!next.remove(rdata)) {
      next.add(rdata);
    }
    rrsets.compute(query, (key, value) -> next.isEmpty() ? null : new Rrset(old.ttl(), next));
  }

  private List<String> lines() {
    List<String> lines = new ArrayList<>();
    rrsets.forEach(
        (query, rrset) ->
            rrset
                .rdata()
                .forEach(
                    rdata ->
                        lines.add(
                            "%s. %d %s %s"
                                .formatted(
                                    query.name(), rrset.ttl(), Type.string(query.type()), rdata))));
    return lines;
  }

  private Query at(String name, int type) {
    return new Query(name + "." + zone, type);
  }

  private String absolute(String name) {
    return name + "." + zone + ".";
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
