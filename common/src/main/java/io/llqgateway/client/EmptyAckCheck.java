package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import org.xbill.DNS.Rcode;

/**
 * Holds back an LLQ's empty answers, at first and after an outage, until an ordinary query agrees.
 *
 * <p>An ACK cannot say "not known yet". A gateway whose upstream refuses the name or is down sends
 * an empty one, and only its reply to an ordinary query shows why. That reply may take as long as
 * the gateway waits for its upstreams. The ACK alone is believed only if the server takes no
 * ordinary queries: it says so, or it has never replied to one.
 */
final class EmptyAckCheck implements Source {
  /** Together they outlast a gateway's wait for its upstreams. */
  private static final int SILENT_QUERIES = 2;

  private static final Duration FIRST_RETRY = Duration.ofMillis(250);
  private static final Duration SILENCE_REMEMBERED = Duration.ofMinutes(5);

  private final Source source;
  private final Loop loop;
  private final DnsExchange exchange;
  private final DnsServer server;
  private final Backoff retries;
  private final Cooldown knownSilent;
  private boolean hasReplied;

  EmptyAckCheck(Source source, SourceEnvironment environment, SourceConfig config) {
    this.source = source;
    loop = environment.network().loop();
    exchange = environment.exchange();
    server = config.queries();
    retries = new Backoff(FIRST_RETRY, config.checkInterval());
    knownSilent = new Cooldown(loop, SILENCE_REMEMBERED);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    return new CheckedWatch(question, listener);
  }

  @Override
  public void close() {
    source.close();
  }

  private final class CheckedWatch
      implements Watch, SourceListener, DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final ChangeReporter reporter;
    private final Watch watch;

    /** The query, or the pause before the next. */
    private Cancellable step = Cancellable.NONE;

    private int failures;

    CheckedWatch(Question question, SourceListener listener) {
      this.question = question;
      reporter = new ChangeReporter(listener);
      watch = source.open(question, this);
    }

    @Override
    public void changed(RecordSet records) {
      step.cancel();
      if (records.isEmpty() && !reporter.isLive() && knownSilent.isOver()) {
        failures = 0;
        ask();
      } else {
        reporter.report(records);
      }
    }

    @Override
    public void lost(SourceOutage outage) {
      step.cancel();
      reporter.lose(outage);
    }

    private void ask() {
      step = exchange.query(server, DnsMessage.query(Header.RD, question), this);
    }

    @Override
    public void answered(DnsMessage reply) {
      hasReplied = true;
      QueryResult result = QueryResult.of(loop.nowNanos(), question, reply);
      SourceOutage failure = result.outage();
      boolean takesNoQueries = reply.rcode() == Rcode.NOTIMP || reply.rcode() == Rcode.FORMERR;
      if (takesNoQueries || (failure == null && result.records().isEmpty())) {
        reporter.report(RecordSet.EMPTY);
      } else if (failure != null) {
        retry(failure.kind(), "an ordinary query failed: " + failure.reason());
      } else if (failures == 0) {
        // An event with these records is probably on its way.
        askLater();
      } else {
        retry(SourceOutage.Kind.UNREACHABLE, "an ordinary query has some");
      }
    }

    @Override
    public void failed(String reason) {
      if (hasReplied) {
        retry(SourceOutage.Kind.UNREACHABLE, "an ordinary query failed: " + reason);
      } else if (++failures < SILENT_QUERIES) {
        ask();
      } else {
        knownSilent.start();
        reporter.report(RecordSet.EMPTY);
      }
    }

    private void retry(SourceOutage.Kind kind, String why) {
      askLater();
      reporter.lose(new SourceOutage(kind, "the LLQ has no answers yet, and " + why));
    }

    private void askLater() {
      step = loop.schedule(retries.nanos(failures++), this::ask);
    }

    @Override
    public void audit() {
      watch.audit();
    }

    @Override
    public boolean isAuditing() {
      return watch.isAuditing();
    }

    @Override
    public void close() {
      step.cancel();
      reporter.close();
      watch.close();
    }
  }
}
