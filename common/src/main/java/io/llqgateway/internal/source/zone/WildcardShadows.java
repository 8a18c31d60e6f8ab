package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Finds the questions whose answers change because another name has appeared or vanished.
 *
 * <p>A wildcard {@code *.P} answers for a child C of P, and for all under C, only while nothing
 * exists at or under C (RFC 4592 §3.3.1). A transfer shows neither which wildcards the zone has nor
 * whether C existed, so each changed name is walked from the apex down, asking for {@code *.X} at
 * each step. X is <em>bare</em> if that gives NXDOMAIN: no wildcard answers right under it. Under a
 * bare parent, a child may come and go and change no other name's answers. Under any other parent,
 * a child that was bare and still is has existed throughout, as it would otherwise be answered for.
 * In every other case all under the child is asked again.
 *
 * <p>Bare names are remembered, so a zone without wildcards soon needs no such queries.
 */
final class WildcardShadows {
  private static final int MAX_PROBES = 64;
  private static final int MAX_REMEMBERED = 10_000;

  private final ZoneServer server;
  private final Question soa;
  private final NameIndex<ZoneWatch> questions;
  private final NameIndex<DnsName> bare = new NameIndex<>();

  WildcardShadows(ZoneServer server, Question soa, NameIndex<ZoneWatch> questions) {
    this.server = server;
    this.soa = soa;
    this.questions = questions;
  }

  /** Asks every question at or under the name again, and forgets which names there are bare. */
  void askAllUnder(DnsName name) {
    bare.atOrUnder(name).clear();
    questions.atOrUnder(name).forEach(question -> question.mayHaveChanged(/* recent= */ true));
  }

  /** Any wildcard may have come or gone. */
  void forgetAll() {
    bare.all().clear();
  }

  /** Prepares to follow a diff that leads to this serial or beyond. Run one search at a time. */
  Search search(ZoneDiff diff, int serial, Runnable done) {
    if (bare.all().size() > MAX_REMEMBERED) {
      bare.all().clear();
    }
    return new Search(diff, serial, done);
  }

  /** The walks for one transfer. */
  final class Search implements Cancellable {
    private final ArrayDeque<DnsName> changed;
    private final int serial;
    private final boolean seamless;
    private final Runnable done;
    private final Map<DnsName, QueryResult> probes = new HashMap<>();
    private final Set<DnsName> askedUnder = new HashSet<>();
    private Cancellable probe = Cancellable.NONE;

    private Search(ZoneDiff diff, int serial, Runnable done) {
      this.changed = new ArrayDeque<>(diff.names);
      this.serial = serial;
      this.seamless = !diff.mayHideAGap() && diff.newestSerial() == serial;
      this.done = done;
    }

    void run() {
      for (DnsName name = changed.peek(); name != null; name = changed.peek()) {
        DnsName unknown = walk(name);
        if (unknown == null) {
          changed.remove();
        } else if (probes.size() < MAX_PROBES) {
          Question wildcard = new Question(unknown.prepend("*"), Type.CNAME, soa.dnsClass());
          probe = server.serials().ask(wildcard, result -> probed(unknown, result));
          return;
        } else {
          giveUp();
        }
      }
      done.run();
    }

    private void probed(DnsName name, QueryResult result) {
      probes.put(name, result);
      SourceOutage outage = result.outage();
      if (outage != null && outage.kind() == SourceOutage.Kind.UNREACHABLE) {
        giveUp();
      }
      run();
    }

    private void giveUp() {
      changed.clear();
      askAllUnder(soa.name());
    }

    /** Returns the name that must be probed before the walk can end, if any. */
    private @Nullable DnsName walk(DnsName name) {
      boolean parentIsBare = true;
      for (DnsName step : pathTo(name)) {
        if (askedUnder.contains(step) || (parentIsBare && step.equals(name))) {
          return null;
        }
        if (!questions.hasAnyUnder(step)) {
          if (!parentIsBare) {
            askAllUnder(step);
          }
          bare.atOrUnder(step).clear();
          return null;
        }
        Question key = Question.of(step, Type.CNAME);
        boolean wasBare = bare.get(key) != null;
        if (parentIsBare && wasBare) {
          continue;
        }
        QueryResult result = probes.get(step);
        if (result == null) {
          return step;
        }
        boolean isBare = result.noSuchName() && (parentIsBare || isOfThisVersion(result));
        if (!parentIsBare && !(wasBare && isBare && seamless)) {
          askedUnder.add(step);
          askAllUnder(step);
        }
        if (isBare) {
          bare.put(key, step);
        }
        if (askedUnder.contains(step)) {
          return null;
        }
        parentIsBare = isBare;
      }
      return null;
    }

    private boolean isOfThisVersion(QueryResult result) {
      DnsRecord found = result.soa();
      return found != null && found.name().equals(soa.name()) && Soa.serial(found) == serial;
    }

    private ArrayDeque<DnsName> pathTo(DnsName name) {
      ArrayDeque<DnsName> path = new ArrayDeque<>();
      for (DnsName step = name; !step.equals(soa.name()); step = step.parent()) {
        path.push(step);
      }
      path.push(soa.name());
      return path;
    }

    @Override
    public void cancel() {
      probe.cancel();
    }
  }
}
