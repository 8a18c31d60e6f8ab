package io.llqgateway.internal.failover;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Follows one question at the best source that works.
 *
 * <p>It opens a leg at the best source, and one at the next whenever those above have failed. The
 * listener hears one leg, the current one. Failed legs above it stay open, because a source retries
 * as its protocol allows; legs below it are closed. A leg takes over only with a snapshot in hand,
 * so a move shows nothing but the true difference, and at rest only one leg holds a subscription.
 */
public final class Follower implements Watch {
  private final Question question;
  private final SourceListener listener;
  private final Planner planner;
  private final Pacer pacer;
  private final List<Leg> legs = new ArrayList<>(1);
  private @Nullable Leg current;
  private @Nullable Loss reported;
  private boolean answered;
  private boolean closed;

  /** It does nothing before {@link #start}. */
  public Follower(Question question, SourceListener listener, Planner planner, Pacer pacer) {
    this.question = question;
    this.listener = listener;
    this.planner = planner;
    this.pacer = pacer;
  }

  /** Opens the first leg at once, however many moves are waiting. The listener is not called. */
  public void start() {
    List<Carrier> carriers = planner.plan(this).carriers();
    if (carriers.isEmpty() || !legAt(carriers.get(0)).isPromising()) {
      pacer.loop().execute(this::review);
    }
  }

  public Question question() {
    return question;
  }

  /** The source that is delivering the answers now. */
  public @Nullable Carrier carrier() {
    return current == null ? null : current.carrier;
  }

  /** What has lately gone wrong with this question at that source. */
  public @Nullable Loss lossAt(Carrier carrier) {
    Leg leg = find(carrier);
    return leg == null ? null : leg.loss();
  }

  /** Asks for the plan again, when its turn comes. */
  public void reviewSoon() {
    if (!closed) {
      pacer.add(this);
    }
  }

  @Override
  public void audit() {
    if (current != null) {
      current.audit();
    }
  }

  @Override
  public boolean isAuditing() {
    return current != null && current.isAuditing();
  }

  @Override
  public boolean lags() {
    return current != null && current.lags();
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      current = null;
      pacer.remove(this);
      keepOnly(List.of());
      planner.closed(this);
    }
  }

  /** Brings the legs into line with the plan, and returns whether any was opened or closed. */
  boolean review() {
    if (closed) {
      return false;
    }
    List<Leg> before = List.copyOf(legs);
    Planner.Plan plan = planner.plan(this);
    Loss excuse = plan.excuse();
    Loss evicted = null;
    if (current != null
        && excuse != null
        && !plan.carriers().contains(current.carrier)
        && (plan.carriers().isEmpty() || excuse.kind() == Loss.Kind.LOOP)) {
      current = null;
      evicted = excuse;
    }
    keepOnly(plan.carriers());
    Leg last = openDownTo(plan.carriers());
    if (last != null && last.isLive()) {
      if (current == null || last.isProven() || isCurrent(last)) {
        adopt(last);
        keepOnly(plan.carriers().subList(0, plan.carriers().indexOf(last.carrier) + 1));
      }
    } else if (current == null) {
      Leg working = legs.stream().filter(Leg::isLive).findFirst().orElse(null);
      if (working != null) {
        adopt(working);
      } else if (evicted != null) {
        report(evicted);
      } else if (last == null || last.loss() != null) {
        // Only now is there no hope: a first loss is no news while another source may yet work.
        report(excuse != null || last == null ? excuse : last.loss());
      }
    }
    return !legs.equals(before);
  }

  boolean isCurrent(Leg leg) {
    return leg.equals(current);
  }

  void snapshot(Leg leg, List<DnsRecord> records) {
    if (isCurrent(leg)) {
      tellOtherLegs(arrears -> arrears.heard(records));
      listener.snapshot(records);
      return;
    }
    Planner.Sign fresh = records.isEmpty() ? Planner.Sign.EMPTY : Planner.Sign.RECORDS;
    planner.observed(
        this, leg.carrier, answered && legs.size() > 1 ? Planner.Sign.TAKEOVER : fresh);
    if (legs.size() > 1) {
      reviewSoon();
    }
    if (current == null) {
      adopt(leg);
    }
  }

  void delta(Leg leg, List<DnsRecord> removed, List<DnsRecord> added) {
    if (isCurrent(leg)) {
      tellOtherLegs(arrears -> arrears.heard(removed, added));
      listener.delta(removed, added);
    }
  }

  private void tellOtherLegs(Consumer<Arrears> news) {
    for (Leg leg : legs) {
      if (!isCurrent(leg)) {
        leg.overhear(news);
      }
    }
  }

  void lost(Leg leg, Loss loss) {
    planner.observed(this, leg.carrier, Planner.Sign.LOSS);
    reviewSoon();
    if (isCurrent(leg)) {
      current = null;
      report(loss);
    }
  }

  void silent(Leg leg) {
    planner.observed(this, leg.carrier, Planner.Sign.SILENCE);
  }

  /** Opens legs down to the first that works or may yet work, or else to the last. */
  private @Nullable Leg openDownTo(List<Carrier> carriers) {
    Leg leg = null;
    for (Carrier carrier : carriers) {
      leg = legAt(carrier);
      if (leg.isPromising()) {
        break;
      }
    }
    return leg;
  }

  private void adopt(Leg leg) {
    if (!isCurrent(leg)) {
      current = leg;
      answered = true;
      reported = null;
      leg.takeOver();
    }
  }

  private void report(@Nullable Loss loss) {
    if (loss != null && !loss.equals(reported)) {
      reported = loss;
      listener.lost(loss);
    }
  }

  /** Closes the legs at other sources, except the current one. */
  private void keepOnly(List<Carrier> carriers) {
    for (Leg leg : List.copyOf(legs)) {
      if (!isCurrent(leg) && !carriers.contains(leg.carrier)) {
        legs.remove(leg);
        leg.close();
      }
    }
  }

  private Leg legAt(Carrier carrier) {
    Leg leg = find(carrier);
    if (leg == null) {
      leg = new Leg(this, carrier, pacer.loop());
      legs.add(leg);
    }
    return leg;
  }

  private @Nullable Leg find(Carrier carrier) {
    for (Leg leg : legs) {
      if (leg.carrier.equals(carrier)) {
        return leg;
      }
    }
    return null;
  }
}
