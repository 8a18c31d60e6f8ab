package io.llqgateway.internal.upstream;

import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.failover.QuestionCounts;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What operators are shown of one {@link UpstreamServer}: whether clients can be served from it,
 * and if not, why.
 */
final class ServerCondition {
  private static final Logger LOG = LoggerFactory.getLogger(ServerCondition.class);

  private final UpstreamServer server;
  private final ZoneAuthority authority;
  private final boolean resolver;
  private final QuestionCounts questions;
  private final @Nullable QuestionCounts polledQuestions;
  private boolean refusalLogged;
  private volatile String lastOutage = "";

  ServerCondition(
      UpstreamServer server,
      ZoneAuthority authority,
      boolean resolver,
      QuestionCounts questions,
      @Nullable QuestionCounts polledQuestions) {
    this.server = server;
    this.authority = authority;
    this.resolver = resolver;
    this.questions = questions;
    this.polledQuestions = polledQuestions;
  }

  /**
   * Whether clients can be served from it. A resolver is not checked until it fails. Any thread may
   * call.
   */
  boolean isUp() {
    HealthCheck health = server.health();
    boolean alive =
        resolver ? health.state() != HealthCheck.State.DOWN && !server.isLooping() : health.isUp();
    return alive && fault().isEmpty();
  }

  /** Any thread may call. */
  boolean isPolled() {
    return polledQuestions != null && polledQuestions.live() > 0;
  }

  /** Any thread may call. */
  int questionsBehind() {
    return questions.behind() + (polledQuestions == null ? 0 : polledQuestions.behind());
  }

  int liveQuestions() {
    return questions.live() + (polledQuestions == null ? 0 : polledQuestions.live());
  }

  void lost(SourceOutage outage) {
    lastOutage = outage.reason();
    logRefusal();
  }

  /** Logs when the server begins or ceases to refuse its zone. */
  void logRefusal() {
    boolean refuses = !authority.refusal().isEmpty() && liveQuestions() == 0;
    if (refuses && !refusalLogged) {
      LOG.warn("{} is down: {}", server, authority.refusal());
    } else if (!refuses && refusalLogged) {
      LOG.info("{} serves the zone now", server);
    }
    refusalLogged = refuses;
  }

  UpstreamStatus.State state() {
    HealthCheck.State health = server.health().state();
    if (server.isLooping() || health == HealthCheck.State.DOWN) {
      return UpstreamStatus.State.DOWN;
    }
    if (questionsBehind() > 0) {
      return UpstreamStatus.State.BEHIND;
    }
    if (!fault().isEmpty()) {
      return UpstreamStatus.State.DOWN;
    }
    if (health == HealthCheck.State.UNKNOWN) {
      return UpstreamStatus.State.UNKNOWN;
    }
    return isPolled() ? UpstreamStatus.State.POLLING : UpstreamStatus.State.UP;
  }

  /** The most serious thing that is known. */
  String detail() {
    int behind = questionsBehind();
    return Stream.of(
            server.isLooping() ? server.loopOutage().reason() : "",
            server.health().detail(),
            behind == 0
                ? ""
                : "it has older data than clients do, so its answers to "
                    + behind
                    + (behind == 1 ? " question" : " questions")
                    + " are held back",
            fault(),
            isPolled() || server.sharedSource().isFailing() ? lastOutage : "",
            authority.note())
        .filter(text -> !text.isEmpty())
        .findFirst()
        .orElse("");
  }

  /** Why it is of no use although it is alive, or empty. */
  private String fault() {
    if (liveQuestions() > 0) {
      return "";
    }
    // With dns=, the health check says nothing of the address that subscriptions go to.
    boolean unchecked =
        server.kind().has(SourceKind.Trait.SUBSCRIBES) && !server.direct().equals(server.queries());
    return unchecked && questions.unreachable() > 0 ? lastOutage : authority.refusal();
  }
}
