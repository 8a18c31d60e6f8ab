package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceKind;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Whether a server that answers also serves its configured zone. This is for operators only: a
 * refused question moves to the next server by itself.
 *
 * <p>The health check's SOA query decides, except that a server may refuse that query and still
 * answer others. So the last question that it has answered is asked too.
 */
final class ZoneAuthority {
  private final DnsName zone;
  private final Upstream.Definition definition;
  private final HealthCheck.Target server;
  private final Runnable changed;
  private @Nullable Question lastAnswered;
  private Cancellable secondQuery = Cancellable.NONE;
  private volatile String refusal = "";
  private String note = "";

  ZoneAuthority(Upstream.Definition definition, HealthCheck.Target server, Runnable changed) {
    this.zone = definition.spec().zone();
    this.definition = definition;
    this.server = server;
    this.changed = changed;
  }

  /** Why it does not serve the zone, or empty. Any thread may call. */
  String refusal() {
    return refusal;
  }

  /** What is suspect about a zone that it does serve, or empty. */
  String note() {
    return note;
  }

  /** It has answered this question of the zone. */
  void answered(Question question) {
    lastAnswered = question;
    setRefusal("");
  }

  /** Takes the reply to the zone's SOA query. */
  void checked(DnsMessage reply) {
    stop();
    QueryResult result = QueryResult.of(0, Question.of(zone, Type.SOA), reply);
    DnsRecord soa = result.soa();
    note =
        result.noSuchName() && soa != null
            ? "it says that " + zone + " does not exist in the zone " + soa.name()
            : "";
    // An upstream without a zone is not expected to serve the root.
    String reason = zone.isRoot() && !definition.resolver() ? "" : reasonIn(result);
    Question other = lastAnswered;
    if (reason.isEmpty() || other == null) {
      setRefusal(reason);
    } else {
      secondQuery =
          server.ask(
              DnsMessage.query(Header.RD, other),
              Callbacks.of(
                  second -> setRefusal(QueryResult.of(0, other, second).isAnswer() ? "" : reason),
                  silence -> setRefusal(reason)));
    }
  }

  void stop() {
    secondQuery.cancel();
    secondQuery = Cancellable.NONE;
  }

  private String reasonIn(QueryResult result) {
    String subject = definition.resolver() ? "recursive queries" : "the zone";
    return switch (result.kind()) {
      case REFUSED, OTHER_ERROR -> "it does not serve " + subject + ": " + result.reason();
      case REFERRAL -> "it does not serve " + subject + ": it refers to other servers";
      // A hub passes on the empty reply of a server without an SOA record, but not its RA bit.
      case LAME ->
          definition.spec().url().kind().has(SourceKind.Trait.SUBSCRIBES)
              ? ""
              : "it does not serve " + subject + ": its reply has no authority";
      case ANSWER, SERVER_FAILURE, STALE, NO_REPLY -> "";
    };
  }

  private void setRefusal(String reason) {
    refusal = reason;
    changed.run();
  }
}
