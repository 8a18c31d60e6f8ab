package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.upstream.DirectForwarder;
import io.llqgateway.internal.upstream.UpstreamRequests;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Serves one loop's requests that are neither LLQ nor DSO. */
public final class QueryServer {
  /** A request up to this size may wait for an upstream even if the backlog budget is full. */
  private static final int SMALL_REQUEST_BYTES = 1024;

  private static final int PARSED_PART_BYTES = 100;

  private final Loop loop;
  private final GatewayContext gateway;
  private final AnswerStore store;
  private final Forwarder forwarder;
  private final UpstreamRequests upstreams;

  private final Responder responder;
  private final DirectForwarder direct;

  public QueryServer(
      Loop loop,
      GatewayContext gateway,
      AnswerStore store,
      Forwarder forwarder,
      UpstreamRequests upstreams) {
    this.loop = loop;
    this.gateway = gateway;
    this.store = store;
    this.forwarder = forwarder;
    this.upstreams = upstreams;

    responder = new Responder(loop, gateway);
    direct = upstreams.directFrom(loop);
  }

  /**
   * Answers an allowed client's request if it is a plain query that needs no upstream, just as
   * {@link #handle} would. Otherwise it does nothing and returns false.
   */
  public boolean answerQuickly(ReplyPath path, IpEndpoint from, byte[] buffer, int length) {
    RequestHeader header = RequestHeader.ofPlainQuery(buffer, length);
    if (header == null) {
      return false;
    }
    AnswerKey key = header.key();
    EncodedResponse answer = isDataType(key.question().type()) ? localAnswer(key, header) : null;
    if (answer != null && isWithinRate(path, from, header)) {
      countPopularity(key);
      responder.send(path, from, header, answer);
    }
    return answer != null;
  }

  /** Takes a request of any opcode. {@code bytes} is all of it, and must not change afterwards. */
  public void handle(ReplyPath path, IpEndpoint from, DnsMessage request, byte[] bytes) {
    RequestHeader header = RequestHeader.of(request);
    if (isWithinRate(path, from, header)) {
      new Transaction(path, from, header, request, bytes).begin();
    }
  }

  /** With DO, only the upstream can show whether an advertised name lies in a signed zone. */
  private @Nullable EncodedResponse localAnswer(AnswerKey key, RequestHeader header) {
    EncodedResponse advertised =
        key.dnssecOk() ? null : forwarder.advertiser.answer(key.question());
    return advertised != null ? advertised : store.findCached(key, header.wantsRecursion());
  }

  private void countPopularity(AnswerKey key) {
    if (gateway.get(Options.FOLLOW_POPULAR) > 0) {
      forwarder.popular.count(key);
    }
  }

  /** Half of the excess gets TC, so that a client whose address is being forged can use TCP. */
  private boolean isWithinRate(ReplyPath path, IpEndpoint from, RequestHeader header) {
    if (path.connection() != null || gateway.admission().takeUdpAnswerToken(from)) {
      return true;
    }
    if (loop.random().nextBoolean()) {
      gateway.rejections().refused(RejectionReason.UDP_ANSWER_RATE, from, header.question());
      responder.sendTruncated(path, from, header, 0);
    } else {
      gateway.rejections().dropped(RejectionReason.UDP_ANSWER_RATE, from, header.question());
    }
    return false;
  }

  private static boolean isDataType(int type) {
    return type != Type.OPT && (type < Type.TKEY || type > Type.AXFR);
  }

  /** One request, until it is answered. */
  private final class Transaction {
    private final ReplyPath path;
    private final IpEndpoint client;
    private final RequestHeader header;
    private final DnsMessage request;
    private final byte[] bytes;
    private long heldBytes;

    Transaction(
        ReplyPath path, IpEndpoint client, RequestHeader header, DnsMessage request, byte[] bytes) {
      this.path = path;
      this.client = client;
      this.header = header;
      this.request = request;
      this.bytes = bytes;
    }

    void begin() {
      Edns edns = request.edns();
      Question question = header.question();
      int opcode = request.opcode();
      if (edns != null && edns.version() != 0) {
        gateway.rejections().refused(RejectionReason.BAD_VERSION, client, question);
        responder.sendBadVersion(path, client, header);
      } else if (opcode != Opcode.QUERY && opcode != Opcode.UPDATE && opcode != Opcode.NOTIFY) {
        refuse(RejectionReason.UNSUPPORTED, Rcode.NOTIMP, ExtendedError.NOT_SUPPORTED.saying(""));
      } else if (asksOnlyForCookie()) {
        send(header.error(Rcode.NOERROR, null));
      } else if (question == null || question.type() == Type.OPT || question.type() == Type.TSIG) {
        refuse(RejectionReason.MALFORMED, Rcode.FORMERR, null);
      } else if (opcode == Opcode.NOTIFY) {
        passOnNotify();
      } else if (opcode == Opcode.QUERY) {
        query(question);
      } else if (Cidr.anyContains(gateway.get(Options.ALLOW_UPDATE), client)) {
        relay(question.name());
      } else {
        refuse(RejectionReason.UPDATE, Rcode.REFUSED, ExtendedError.PROHIBITED.saying(""));
      }
    }

    /** RFC 7873 §5.4. The gateway has no cookies, so the answer is NOERROR without one. */
    private boolean asksOnlyForCookie() {
      return request.opcode() == Opcode.QUERY
          && request.questions().isEmpty()
          && request.option(EdnsOption.COOKIE) != null;
    }

    private void query(Question question) {
      if (question.type() == Type.AXFR || question.type() == Type.IXFR) {
        refuse(
            RejectionReason.TRANSFER,
            Rcode.REFUSED,
            ExtendedError.NOT_SUPPORTED.saying("no transfers"));
        return;
      }
      if (request.isSigned() || question.type() == Type.TKEY) {
        relay(question.name());
        return;
      }
      AnswerKey key = header.key();
      countPopularity(key);
      EncodedResponse answer = localAnswer(key, header);
      if (answer != null) {
        send(answer);
      } else if (hasUpstream(question.name()) && reserve()) {
        forwarder.resolve(key, header.wantsRecursion(), loop, direct, later(this::send));
      }
    }

    private void relay(DnsName name) {
      if (hasUpstream(name) && reserve()) {
        EdnsOption error = ExtendedError.NO_REACHABLE_AUTHORITY.saying("");
        Runnable failure =
            () -> refuse(RejectionReason.UPSTREAM_UNAVAILABLE, Rcode.SERVFAIL, error);
        forwarder.relay(request, bytes, path.connection() != null, loop, sendOr(failure));
      }
    }

    private void passOnNotify() {
      if (reserve()) {
        Runnable failure = () -> refuse(RejectionReason.NOT_ALLOWED, Rcode.REFUSED, null);
        forwarder.notified(client, request, bytes, loop, sendOr(failure));
      }
    }

    private boolean hasUpstream(DnsName name) {
      boolean covered = upstreams.canForward(name);
      if (!covered) {
        refuse(
            RejectionReason.NO_UPSTREAM, Rcode.REFUSED, ExtendedError.NOT_AUTHORITATIVE.saying(""));
      }
      return covered;
    }

    /** Compression lets a request take thirty times its length once it is parsed. */
    private long heapSize() {
      long size = 2L * bytes.length;
      for (List<DnsRecord> section :
          List.of(request.answers(), request.authority(), request.additional())) {
        for (DnsRecord record : section) {
          size += PARSED_PART_BYTES + record.length();
        }
      }
      Edns edns = request.edns();
      return size + (edns == null ? 0 : (long) PARSED_PART_BYTES * edns.options().size());
    }

    private boolean reserve() {
      heldBytes = heapSize();
      if (heldBytes > SMALL_REQUEST_BYTES && !gateway.admission().backlog().fits(heldBytes)) {
        refuse(
            RejectionReason.MAX_BACKLOG_BYTES, Rcode.SERVFAIL, ExtendedError.OTHER.saying("busy"));
        return false;
      }
      boolean withinShare = gateway.admission().hasRoomForQuery(client);
      if (withinShare && forwarder.reserve()) {
        return true;
      }
      refuse(
          withinShare
              ? RejectionReason.MAX_PENDING_QUERIES
              : RejectionReason.MAX_PENDING_QUERIES_PER_CLIENT,
          Rcode.SERVFAIL,
          ExtendedError.OTHER.saying("busy"));
      return false;
    }

    private Consumer<Optional<byte[]>> sendOr(Runnable failure) {
      return later(
          outcome ->
              outcome.ifPresentOrElse(
                  reply -> responder.sendRelayed(path, client, header, reply), failure));
    }

    /** Until the reply has run, the request counts as backlog and its connection is not idle. */
    private <T> Consumer<T> later(Consumer<T> reply) {
      count(1);
      Consumer<T> released = reply.andThen(outcome -> count(-1));
      Connection connection = path.connection();
      if (connection == null) {
        return released;
      }
      connection.queryBegan();
      return released.andThen(outcome -> connection.queryEnded());
    }

    private void count(int difference) {
      gateway.admission().backlog().add(difference * heldBytes);
      gateway.admission().pendingQueriesChanged(client, difference);
    }

    private void refuse(RejectionReason reason, int rcode, @Nullable EdnsOption error) {
      gateway.rejections().refused(reason, client, header.question());
      send(header.error(rcode, error));
    }

    private void send(EncodedResponse answer) {
      responder.send(path, client, header, answer);
    }
  }
}
