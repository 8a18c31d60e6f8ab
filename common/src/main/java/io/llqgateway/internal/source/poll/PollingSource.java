package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Follows each question by asking it again and again, of a name server or a resolver. */
public final class PollingSource implements Source {
  private static final int DISCOVERED_PER_SECOND = 500;
  private static final long CHECK_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  private final Loop loop;
  private final SourceConfig config;
  private final PollingRule rule;
  private final QueryQueue prompt;
  private final QueryQueue routine;
  private final Set<Poll> polls = new LinkedHashSet<>();
  private final Alarm checkAlarm;
  private DnsName doubted = DnsName.ROOT;
  private long checkedNanos;

  /** Polls our own server every check interval, and any other as DNS Push's fallback may. */
  public PollingSource(Network network, DnsExchange exchange, SourceConfig config) {
    this(network, exchange, config, PollingRule.INSTEAD_OF_PUSH);
  }

  /** Polls our own server every check interval, and any other by the rule. */
  public PollingSource(
      Network network, DnsExchange exchange, SourceConfig config, PollingRule rule) {
    this.loop = network.loop();
    this.config = config;
    this.rule = rule;
    int perSecond =
        config.policy().isConfigured() ? QueryQueue.OWN_PER_SECOND : DISCOVERED_PER_SECOND;
    this.prompt = new QueryQueue(loop, exchange, config, Header.RD, QueryQueue.UNPACED);
    this.routine = new QueryQueue(loop, exchange, config, Header.RD, perSecond);
    this.checkAlarm = new Alarm(loop, this::check);
    this.checkedNanos = loop.nowNanos() - CHECK_GAP_NANOS;
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    Poll poll = new Poll(question, listener);
    polls.add(poll);
    poll.start();
    return poll;
  }

  /** Polls the zone's questions ahead of their time. Calls in quick succession share one pass. */
  @Override
  public void checkNow(DnsName zone) {
    doubted = !checkAlarm.isSet() || doubted.equals(zone) ? zone : DnsName.ROOT;
    checkAlarm.setWithin(Math.max(0, checkedNanos + CHECK_GAP_NANOS - loop.nowNanos()));
  }

  private void check() {
    checkedNanos = loop.nowNanos();
    polls.stream().filter(poll -> poll.question.name().isUnder(doubted)).forEach(Poll::due);
  }

  @Override
  public void close() {
    checkAlarm.cancel();
    List.copyOf(polls).forEach(Poll::close);
  }

  private final class Poll extends PollingWatch {
    Poll(Question question, SourceListener listener) {
      super(loop, question, listener, config.observer());
    }

    @Override
    protected void begin() {
      ask(prompt);
    }

    @Override
    public void audit() {
      hurry(prompt);
    }

    @Override
    public boolean lags() {
      return !config.policy().isConfigured();
    }

    @Override
    protected void due() {
      ask(routine);
    }

    @Override
    protected void asked(QueryResult reading, boolean changed) {
      alarm.setIn(
          config.policy().isConfigured() ? config.checkInterval() : rule.gap(reading.ttlSeconds()));
    }

    @Override
    protected void ended() {
      polls.remove(this);
    }

    @Override
    protected boolean hasTrueTtls() {
      return false;
    }
  }
}
