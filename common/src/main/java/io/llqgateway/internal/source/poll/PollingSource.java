package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Follows each question by asking it again and again, of a name server or a resolver. */
public final class PollingSource implements Source {
  private static final int DISCOVERED_PER_SECOND = 500;
  private static final Duration CHECK_GAP = Duration.ofMillis(250);

  private final Loop loop;
  private final SourceConfig config;
  private final PollingRule rule;
  private final QueryQueue prompt;
  private final QueryQueue routine;
  private final Set<Poll> polls = new LinkedHashSet<>();
  private final Alarm checkAlarm;
  private final Cooldown checks;
  private DnsName zoneToCheck = DnsName.ROOT;

  /** Polls a discovered server by {@link PollingRule#INSTEAD_OF_PUSH}. */
  public PollingSource(Network network, DnsExchange exchange, SourceConfig config) {
    this(network, exchange, config, PollingRule.INSTEAD_OF_PUSH);
  }

  /** Polls a configured server every check interval, and a discovered one by the rule. */
  public PollingSource(
      Network network, DnsExchange exchange, SourceConfig config, PollingRule rule) {
    this.loop = network.loop();
    this.config = config;
    this.rule = rule;
    int perSecond = config.policy().choose(QueryQueue.CONFIGURED_PER_SECOND, DISCOVERED_PER_SECOND);
    this.prompt = new QueryQueue(loop, exchange, config, Header.RD, RequestQueue.UNPACED);
    this.routine = new QueryQueue(loop, exchange, config, Header.RD, perSecond);
    this.checkAlarm = new Alarm(loop, this::check);
    this.checks = new Cooldown(loop, CHECK_GAP);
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
    zoneToCheck = !checkAlarm.isSet() || zoneToCheck.equals(zone) ? zone : DnsName.ROOT;
    checkAlarm.setWithin(checks.remainingNanos());
  }

  @Override
  public FollowMethod method(DnsName zone) {
    return FollowMethod.POLLING;
  }

  private void check() {
    checks.start();
    polls.stream().filter(poll -> poll.question.name().isUnder(zoneToCheck)).forEach(Poll::due);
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
    protected void asked(QueryResult result) {
      alarm.setIn(config.policy().choose(config.checkInterval(), rule.gap(result.ttlSeconds())));
      SourceOutage outage = result.outage();
      if (outage != null) {
        lose(outage);
      } else {
        report(result.records(), /* trueTtls= */ false);
      }
    }

    @Override
    protected void ended() {
      polls.remove(this);
    }
  }
}
