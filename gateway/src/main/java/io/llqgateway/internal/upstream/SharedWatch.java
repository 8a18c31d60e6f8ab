package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.failover.AuditWait;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.SourceSelector;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/**
 * One watch of a child zone, for all the parent's servers that refer the question there. A new
 * listener may have had newer answers from the parent, so it gets none until an audit has ended.
 */
final class SharedWatch implements SourceListener {
  final FailoverWatch failover;

  private final Loop loop;
  private final Set<Member> members = new LinkedHashSet<>();
  private Consumer<ChangeReporter> lastReport = reporter -> {};

  SharedWatch(Loop loop, Question question, SourceSelector selector, FailoverScheduler scheduler) {
    this.loop = loop;
    failover = new FailoverWatch(question, this, selector, scheduler);
  }

  /** The watch is closed with its last listener's. */
  Watch add(SourceListener listener) {
    Member member = new Member(listener);
    members.add(member);
    failover.audit();
    member.firstAudit.checkSoon();
    return member;
  }

  @Override
  public void changed(RecordSet records) {
    tell(reporter -> reporter.report(records));
  }

  @Override
  public void lost(SourceOutage outage) {
    tell(reporter -> reporter.lose(outage));
  }

  private void tell(Consumer<ChangeReporter> report) {
    lastReport = report;
    for (Member member : List.copyOf(members)) {
      if (member.reporter.records() == null) {
        member.firstAudit.check();
      } else {
        report.accept(member.reporter);
      }
    }
  }

  private final class Member implements Watch {
    final ChangeReporter reporter;
    final AuditWait firstAudit;

    Member(SourceListener listener) {
      reporter = new ChangeReporter(listener);
      firstAudit = new AuditWait(loop, failover, () -> lastReport.accept(reporter));
    }

    @Override
    public void audit() {
      failover.audit();
    }

    @Override
    public boolean isAuditing() {
      return failover.isAuditing();
    }

    @Override
    public boolean seesWildcards() {
      return failover.seesWildcards();
    }

    @Override
    public boolean lags() {
      return failover.lags();
    }

    @Override
    public void close() {
      reporter.close();
      firstAudit.cancel();
      if (members.remove(this) && members.isEmpty()) {
        failover.close();
      }
    }
  }
}
