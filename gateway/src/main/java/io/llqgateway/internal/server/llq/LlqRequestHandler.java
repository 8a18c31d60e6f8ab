package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.settings.Options;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Handles one question of an LLQ request: setup, challenge response, refresh or cancel. */
final class LlqRequestHandler {
  private static final int RETRY_SECONDS = 60;

  /** Clients give a setup up within 14 s (RFC 8764 §5.1). */
  private static final int REPEAT_WINDOW_MILLIS = 14_000;

  /**
   * How long a repeat of a completed setup is dropped. It ends before a client's third attempt, so
   * a new setup that reuses the message ID still succeeds.
   */
  private static final int LATE_SETUP_WINDOW_MILLIS = 5000;

  private final LlqContext context;
  private final LlqTable table;
  private final LlqIds ids;
  private final RecentSetups recent;
  private boolean draining;

  LlqRequestHandler(LlqContext context, LlqTable table, LlqIds ids, RecentSetups recent) {
    this.context = context;
    this.table = table;
    this.ids = ids;
    this.recent = recent;
  }

  void drain() {
    draining = true;
  }

  /** Returns null if no reply should be sent. The error field of a request is ignored. */
  LlqReply.@Nullable Entry decide(LlqReply reply, Question question, EdnsOption raw) {
    LlqOption option = LlqOption.from(raw);
    if (raw.data().length >= 2 && Bytes.u16(raw.data(), 0) != LlqOption.VERSION) {
      return refuse(reply, question, LlqOption.BAD_VERS, RejectionReason.BAD_VERSION);
    }
    if (option != null && option.opcode() == LlqOption.REFRESH) {
      return refresh(reply, question, option);
    }
    if (option == null || option.opcode() != LlqOption.SETUP || !isSubscribable(question)) {
      return refuse(reply, question, LlqOption.FORMAT_ERR, RejectionReason.MALFORMED);
    }
    return option.id() == 0 ? setUp(reply, question, option) : complete(reply, question, option);
  }

  /** RFC 8764 §5.2.1 gives class NONE as 0, and RFC 2136 as 254. */
  private static boolean isSubscribable(Question question) {
    int dnsClass = question.dnsClass();
    return question.type() != 0
        && Type.isRR(question.type())
        && dnsClass != 0
        && dnsClass != DClass.NONE
        && dnsClass != DClass.ANY;
  }

  private LlqReply.@Nullable Entry setUp(LlqReply reply, Question question, LlqOption request) {
    if (draining) {
      // Do not reply: the client's next attempt may reach the process that replaces this one.
      return drop(reply, question, RejectionReason.DRAINING);
    }
    Llq existing = table.find(reply.path(), reply.client(), question);
    long fingerprint = fingerprint(reply, question);
    int entry = recent.find(fingerprint);
    int now = context.nowMillis();
    boolean completed =
        entry != RecentSetups.NONE && recent.stage(entry) == RecentSetups.Stage.COMPLETED;
    if (completed
        && existing != null
        && recent.messageId(entry) == reply.messageId()
        && recent.isYoungerThan(entry, LATE_SETUP_WINDOW_MILLIS, now)) {
      // A late challenge looks like an empty ACK, and can empty the answers of Apple's client.
      return drop(reply, question, RejectionReason.DUPLICATE_SETUP);
    }
    LlqReply.Entry refusal = refusal(reply, question, existing);
    if (refusal != null) {
      return refusal;
    }
    int lease = clampLease(request.leaseSeconds());
    long id = entry == RecentSetups.NONE ? 0 : recent.id(entry);
    if (id != 0
        && !completed
        && recent.isYoungerThan(entry, REPEAT_WINDOW_MILLIS, now)
        && ids.isValid(id, fingerprint, lease)) {
      recent.advance(entry, RecentSetups.Stage.CHALLENGED_AGAIN, now);
    } else {
      long last = id;
      int salt = context.loop().random().nextInt(LlqIds.SALTS);
      do {
        id = ids.issue(fingerprint, lease, salt++);
      } while (id == last || (existing != null && id == existing.id));
      recent.challenged(fingerprint, id, reply.messageId(), now);
    }
    context.gateway().clientLog().log(reply.client(), question, "LLQ setup challenged");
    return new LlqReply.Entry(
        question, LlqOption.of(LlqOption.SETUP, id, lease), LlqReply.Outcome.UNVERIFIED);
  }

  private LlqReply.@Nullable Entry complete(LlqReply reply, Question question, LlqOption response) {
    int now = context.nowMillis();
    long id = response.id();
    Llq llq = owned(reply, question, id);
    if (llq != null) {
      int remaining = Math.max(1, (llq.expiresAt - now + 500) / 1000);
      return new LlqReply.Entry(
          question,
          LlqOption.of(LlqOption.SETUP, llq.id, remaining),
          LlqReply.Outcome.REPEATED_ACK,
          llq);
    }
    long fingerprint = fingerprint(reply, question);
    int entry = recent.find(fingerprint);
    RecentSetups.Stage stage =
        entry != RecentSetups.NONE && recent.id(entry) == id ? recent.stage(entry) : null;
    if (stage == RecentSetups.Stage.COMPLETED
        || !ids.isValid(id, fingerprint, response.leaseSeconds())
        || table.find(id) != null) {
      return refuse(reply, question, LlqOption.NO_SUCH_LLQ, RejectionReason.NO_SUCH_LLQ);
    }
    Llq replaced = table.find(reply.path(), reply.client(), question);
    if (replaced != null
        && entry != RecentSetups.NONE
        && stage == null
        && (recent.id(entry) == replaced.id || !ids.isLater(id, replaced.id))) {
      // It answers neither the latest challenge nor one since that LLQ's, so it is a late copy.
      return drop(reply, question, RejectionReason.DUPLICATE_SETUP);
    }
    Admission admission = context.admission();
    // Take the token only once the address is verified, so that forged setups cannot use up another
    // client's tokens.
    if (!admission.takeSetupToken(reply.client())) {
      // Apple's client retries 15 minutes after a refusal, but two seconds after no reply.
      return admission.isSetupOverloadLasting(reply.client())
          ? refuse(reply, question, LlqOption.SERV_FULL, RejectionReason.SETUP_RATE)
          : drop(reply, question, RejectionReason.SETUP_RATE);
    }
    LlqReply.Entry refusal = refusal(reply, question, replaced);
    if (refusal != null) {
      return refusal;
    }
    llq =
        table.start(
            id, reply.path(), reply.client(), question, reply.packetSize(), RecordSet.EMPTY);
    if (replaced != null) {
      table.end(replaced);
    }
    table.grantLease(llq, (int) response.leaseSeconds());
    // Only a client that keeps its message ID can take a challenge for the ACK.
    boolean oneChallenge =
        stage == RecentSetups.Stage.CHALLENGED
            && !(ids.mayPredateStart(id) && recent.messageId(entry) == reply.messageId());
    if (stage != null) {
      recent.advance(entry, RecentSetups.Stage.COMPLETED, now);
    }
    return new LlqReply.Entry(
        question,
        LlqOption.of(LlqOption.SETUP, llq.id, response.leaseSeconds()),
        oneChallenge ? LlqReply.Outcome.ACK : LlqReply.Outcome.ACK_AFTER_TWO_CHALLENGES,
        llq);
  }

  private LlqReply.Entry refresh(LlqReply reply, Question question, LlqOption request) {
    Llq llq = owned(reply, question, request.id());
    if (llq == null) {
      context.gateway().rejections().refused(RejectionReason.NO_SUCH_LLQ, reply.client(), question);
      return new LlqReply.Entry(
          question,
          new LlqOption(
              LlqOption.VERSION, LlqOption.REFRESH, LlqOption.NO_SUCH_LLQ, request.id(), 0),
          LlqReply.Outcome.UNVERIFIED);
    }
    int lease = request.leaseSeconds() == 0 ? 0 : clampLease(request.leaseSeconds());
    context.log(llq, lease == 0 ? "LLQ cancelled" : "LLQ refreshed");
    if (lease == 0) {
      table.end(llq);
    } else {
      table.grantLease(llq, lease);
    }
    return new LlqReply.Entry(
        question, LlqOption.of(LlqOption.REFRESH, llq.id, lease), LlqReply.Outcome.VERIFIED);
  }

  private @Nullable Llq owned(LlqReply reply, Question question, long id) {
    Llq llq = table.find(id);
    boolean owned =
        llq != null
            && llq.belongsTo(reply.path(), reply.client())
            && llq.subscribers.question.equals(question)
            && !llq.isExpired(context.nowMillis());
    return owned ? llq : null;
  }

  /** The refusal of this LLQ, or null. Limits do not apply to one that replaces another. */
  private LlqReply.@Nullable Entry refusal(
      LlqReply reply, Question question, @Nullable Llq replaced) {
    Coverage coverage = context.feeds().coverage(question);
    if (coverage != Coverage.COVERED) {
      return refuse(
          reply,
          question,
          LlqOption.UNKNOWN_ERR,
          coverage == Coverage.NO_UPSTREAM
              ? RejectionReason.NO_UPSTREAM
              : RejectionReason.UNSUPPORTED);
    }
    if (context.gateway().get(Options.STATIC_TYPE).contains(question.type())) {
      return refuse(reply, question, LlqOption.STATIC, RejectionReason.STATIC_TYPE);
    }
    Connection connection = reply.path().connection();
    int onConnection = connection == null ? 0 : connection.llqs();
    RejectionReason limit =
        replaced != null
            ? null
            : context.admission().checkSubscription(reply.client(), question, onConnection);
    return limit == null ? null : refuse(reply, question, LlqOption.SERV_FULL, limit);
  }

  private int clampLease(long requestedSeconds) {
    long least = context.gateway().get(Options.MIN_LEASE).toSeconds();
    return (int)
        Math.min(
            context.gateway().get(Options.MAX_LEASE).toSeconds(),
            Math.max(least, requestedSeconds));
  }

  private long fingerprint(LlqReply reply, Question question) {
    return ids.fingerprint(reply.client(), reply.path().connection() != null, question);
  }

  private LlqReply.Entry refuse(
      LlqReply reply, Question question, int error, RejectionReason reason) {
    context.gateway().rejections().refused(reason, reply.client(), question);
    // Refused clients should not all come back at once.
    int retry =
        error == LlqOption.SERV_FULL
            ? RETRY_SECONDS + context.loop().random().nextInt(RETRY_SECONDS)
            : 0;
    return new LlqReply.Entry(
        question,
        new LlqOption(LlqOption.VERSION, LlqOption.SETUP, error, 0, retry),
        reason == RejectionReason.NO_UPSTREAM
            ? LlqReply.Outcome.NO_UPSTREAM
            : LlqReply.Outcome.UNVERIFIED);
  }

  private LlqReply.@Nullable Entry drop(LlqReply reply, Question question, RejectionReason reason) {
    context.gateway().rejections().dropped(reason, reply.client(), question);
    return null;
  }
}
