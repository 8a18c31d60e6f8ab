package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One question at one source, the parent. While the parent refers the name to other servers, the
 * listener gets the answers of the child zone.
 */
final class ReferralFollower implements SourceListener {
  final Watch parent;
  private final FailoverWatch failover;
  private final SharedSource parentSource;
  private final SourceListener listener;

  /** The parent's last report, if that was a referral. */
  private @Nullable SourceOutage referral;

  private @Nullable Child child;

  /** The child zone's watch, which is kept until the parent's answers are known to be newer. */
  private final class Child implements SourceListener {
    final Source zone;
    final Watch watch;
    @Nullable RecordSet answers;

    /** Set while the parent is audited. */
    @Nullable RecordSet parentAnswers;

    final AuditWait parentAudit =
        new AuditWait(failover.loop(), parent, () -> report(Objects.requireNonNull(parentAnswers)));

    Child(Source zone) {
      this.zone = zone;
      watch = zone.open(failover.question(), this);
    }

    @Override
    public void changed(RecordSet records) {
      answers = records;
      listener.changed(records);
    }

    @Override
    public void lost(SourceOutage outage) {
      listener.lost(outage);
    }

    void stay() {
      parentAudit.cancel();
      parentAnswers = null;
    }
  }

  ReferralFollower(FailoverWatch failover, SharedSource parentSource, SourceListener listener) {
    this.failover = failover;
    this.parentSource = parentSource;
    this.listener = listener;
    parent = parentSource.open(failover, this);
  }

  /** The watch that supplies the answers. */
  Watch supplier() {
    return child != null ? child.watch : parent;
  }

  /** A reload may put the question in another zone, whose referrals lead elsewhere. */
  void review() {
    if (referral != null
        && !Objects.equals(childZoneOf(referral), child == null ? null : child.zone)) {
      lost(referral);
    }
  }

  void close() {
    referral = null;
    closeChild();
    parent.close();
  }

  @Override
  public void changed(RecordSet records) {
    referral = null;
    Child last = child;
    if (last == null || last.answers == null || records.equals(last.answers)) {
      report(records);
    } else if (last.parentAnswers != null) {
      last.parentAnswers = records;
    } else {
      // The name may have been delegated again, and changed there, since these answers were made.
      last.parentAnswers = records;
      parent.audit();
      last.parentAudit.check();
    }
  }

  @Override
  public void lost(SourceOutage outage) {
    referral = outage.cut() == null ? null : outage;
    Source zone = childZoneOf(outage);
    if (zone == null) {
      closeChild();
      listener.lost(outage);
    } else if (child != null && zone.equals(child.zone)) {
      child.stay();
    } else {
      closeChild();
      failover.history.forgetSpellingOf(parentSource);
      child = new Child(zone);
    }
  }

  private void report(RecordSet parentAnswers) {
    closeChild();
    listener.changed(parentAnswers);
  }

  private @Nullable Source childZoneOf(SourceOutage outage) {
    DnsName cut = outage.cut();
    return cut == null ? null : failover.selector.childZone(failover, parentSource, cut);
  }

  private void closeChild() {
    if (child != null) {
      child.parentAudit.cancel();
      child.watch.close();
      child = null;
      failover.history.forgetSpellingOf(parentSource);
    }
  }
}
