package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.xbill.DNS.Rcode;

/** One loop's LLQ server: receives requests and acknowledgements, sends replies and events. */
public final class LlqServer {
  /** The most questions in a request. It is more than fit in one packet. */
  private static final int MAX_QUESTIONS = 64;

  /**
   * How much larger than its request a FORMAT-ERR may be. It needs whole options, which a malformed
   * request may lack.
   */
  private static final int MAX_ERROR_GROWTH = 2 * LlqOption.LENGTH;

  private final LlqContext context;
  private final LlqTable table;
  private final LlqRequestHandler requests;
  private final SetupResponder responder;
  private final Map<Question, ClientView> resumedViews = new HashMap<>();

  /**
   * Starts with no LLQ.
   *
   * @param clockMillis the stored clock by which LLQ-IDs are dated, as it stands now
   * @param recentSetups how many handshakes to remember; a power of two
   */
  public LlqServer(LlqContext context, LlqIds.Secret secret, long clockMillis, int recentSetups) {
    this.context = context;
    table = new LlqTable(context, this::answersKnown);
    responder = new SetupResponder(context, table.sender());
    LlqIds ids = new LlqIds(context.loop(), context.index(), secret, clockMillis);
    requests = new LlqRequestHandler(context, table, ids, new RecentSetups(recentSetups));
  }

  private void answersKnown(LlqSubscribers subscribers) {
    responder.answersKnown(subscribers);
  }

  /** The request's LLQ options, in the order of its questions. */
  public static List<EdnsOption> optionsOf(DnsMessage request) {
    List<EdnsOption> options = new ArrayList<>(1);
    if (request.edns() != null) {
      for (EdnsOption option : request.edns().options()) {
        if (option.code() == EdnsOption.LLQ) {
          options.add(option);
        }
      }
    }
    return options;
  }

  /** Takes a query with at least one LLQ option, which was {@code length} bytes long. */
  public void request(ReplyPath path, IpEndpoint client, DnsMessage request, int length) {
    List<Question> questions = request.questions();
    List<EdnsOption> options = optionsOf(request);
    LlqReply reply = LlqReply.to(path, client, request);
    if (options.size() != questions.size() || questions.size() > MAX_QUESTIONS) {
      refuseMismatch(reply, request, length);
      return;
    }
    boolean hasAnswers = false;
    boolean verified = true;
    boolean changedState = false;
    boolean malformed = false;
    for (int i = 0; i < questions.size(); i++) {
      LlqReply.Entry entry = requests.decide(reply, questions.get(i), options.get(i));
      malformed |= options.get(i).data().length < LlqOption.DATA_LENGTH;
      if (entry != null) {
        reply.entries().add(entry);
        hasAnswers |= entry.llq() != null;
        changedState |= entry.llq() != null && entry.outcome() != LlqReply.Outcome.REPEATED_ACK;
        verified &= entry.outcome() == LlqReply.Outcome.VERIFIED;
      }
    }
    if (changedState || (hasAnswers && mayAnswer(reply))) {
      responder.sendWhenReady(reply);
    } else if (!hasAnswers
        && reply.entries().size() == questions.size()
        && (verified || mayAnswer(reply))) {

      sendWithin(reply, reply.startPacket().finish(), length + (malformed ? MAX_ERROR_GROWTH : 0));
    }
  }

  /** Sends FORMAT-ERR for every question, or only the first if that would amplify the request. */
  private void refuseMismatch(LlqReply reply, DnsMessage request, int length) {
    context.gateway().rejections().refused(RejectionReason.MALFORMED, reply.client(), null);
    if (!mayAnswer(reply)) {
      return;
    }
    List<Question> questions = request.questions();
    int missing = questions.size() - optionsOf(request).size();
    if (missing * LlqOption.LENGTH > MAX_ERROR_GROWTH || questions.size() > MAX_QUESTIONS) {
      questions = questions.subList(0, 1);
    }
    List<LlqOption> errors =
        Collections.nCopies(
            Math.max(1, questions.size()),
            new LlqOption(LlqOption.VERSION, LlqOption.SETUP, LlqOption.FORMAT_ERR, 0, 0));
    int flags = Header.responseFlags(request.flags(), Rcode.NOERROR) | Header.AA;
    sendWithin(
        reply,
        new PacketWriter(reply.messageId(), flags, questions, errors, reply.packetSize()).finish(),
        length + MAX_ERROR_GROWTH);
  }

  private boolean mayAnswer(LlqReply reply) {
    boolean allowed =
        reply.path().connection() != null || context.admission().takeUdpAnswerToken(reply.client());
    if (!allowed) {
      context.gateway().rejections().dropped(RejectionReason.UDP_ANSWER_RATE, reply.client(), null);
    }
    return allowed;
  }

  private void sendWithin(LlqReply reply, byte[] message, int maxLength) {
    if (message.length <= maxLength || reply.path().connection() != null) {
      reply.path().send(reply.client(), message);
    } else {
      context.gateway().rejections().dropped(RejectionReason.MALFORMED, reply.client(), null);
    }
  }

  /** Takes the acknowledgement of an event (RFC 8764 §6.3). It is never answered. */
  public void acknowledged(ReplyPath path, IpEndpoint client, long llqId, int messageId) {
    Llq llq = table.sender().recentlySent(llqId);
    if (llq == null) {
      llq = table.find(llqId);
    }
    if (llq == null
        || !llq.belongsTo(path, client)
        || !table.sender().acknowledged(llq, messageId)) {
      context.gateway().rejections().dropped(RejectionReason.UNEXPECTED_RESPONSE, client, null);
    } else {
      context.log(llq, "LLQ event acknowledged");
    }
  }

  /** The socket or connection can take messages again. */
  public void writable(ReplyPath path) {
    Connection connection = path.connection();
    if (connection == null) {
      table.sender().resume();
    } else {
      int now = context.nowMillis();
      table.on(connection).forEach(llq -> table.sender().catchUp(llq, now));
    }
  }

  /** A connection's LLQs end with it. */
  public void closed(Connection connection) {
    table.on(connection).forEach(table::end);
  }

  /** Resumes a saved LLQ, whose client may hold any of the published records. */
  public void resume(StoredLlq stored, ReplyPath path, RecordSet published) {
    Question question = stored.question();
    Llq llq =
        table.start(stored.id(), path, stored.client(), question, stored.packetSize(), published);
    if (!resumedViews.containsKey(question)) {
      context.feeds().resumed(question, published);
    }
    llq.view =
        resumedViews.computeIfAbsent(question, unused -> ClientView.possiblyHolding(published));
    table.setExpiry(llq, stored.remainingMillis());
  }

  /** Call it after the last {@link #resume}, within the same task of the loop. */
  public void resumedAll() {
    resumedViews.clear();
  }

  public Map<Question, ? extends SubscriberGroup> groups() {
    return table.groups();
  }

  /** The gateway is stopping, and starts no more handshakes. */
  public void drain() {
    requests.drain();
  }
}
