package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/**
 * The one socket for all LLQs at a server, which identifies them by our address and port. It pairs
 * replies with requests, and passes each event to its LLQ.
 */
final class LlqChannel implements DatagramLink.Listener {
  // Half of the message IDs, so that a free one is found at once.
  private static final int MAX_OUTSTANDING = 0x8000;

  private static final Logger LOG = LoggerFactory.getLogger(LlqChannel.class);
  private static final Duration MAX_ADDRESS_CHECK_GAP = Duration.ofSeconds(5);

  private final Network network;
  private final SourceConfig config;
  private final LlqRequestQueue queue;
  private final Map<Integer, Request> requests = new HashMap<>();
  private final Map<Question, UpstreamLlq> receivers = new LinkedHashMap<>();
  private final Cooldown otherSenderWarning;
  private final Alarm addressAlarm;
  private final long addressCheckNanos;
  private @Nullable DatagramLink link;

  /** Whether a request has had to be resent since the server last sent anything. */
  private boolean unanswered;

  /** The socket's latest error, until the next reply or request. */
  private @Nullable String socketFault;

  /** Where replies have come from in place of the server's address. */
  private @Nullable IpEndpoint otherSender;

  LlqChannel(Network network, SourceConfig config) {
    this.network = network;
    this.config = config;
    queue = new LlqRequestQueue(network.loop(), MAX_OUTSTANDING);
    otherSenderWarning = new Cooldown(network.loop(), Duration.ofMinutes(1));
    addressAlarm = new Alarm(network.loop(), this::checkAddress);
    addressCheckNanos =
        Math.min(config.checkInterval().toNanos() / 4, MAX_ADDRESS_CHECK_GAP.toNanos());
  }

  /** One step of an LLQ. Its message ID is all that tells a challenge from an empty ACK. */
  abstract class Request extends LlqRequestQueue.Resent {
    private final Question question;
    private final int previousId;
    private int id;

    Request(Question question, List<Long> waits, int previousId) {
      queue.super(waits);
      this.question = question;
      this.previousId = previousId;
    }

    abstract LlqOption option(int attempt);

    /** Whether a reply with this option and no error belongs to the request. */
    abstract boolean accepts(LlqOption reply);

    abstract void replied(DnsMessage reply, @Nullable LlqOption option);

    @Override
    final void transmit(int attempt) {
      if (attempt == 0) {
        socketFault = null;
        id = freeId(previousId);
        requests.put(id, this);
      } else {
        unanswered = true;
      }
      LlqChannel.this.send(id, question, option(attempt));
    }

    @Override
    final void release() {
      requests.remove(id);
    }
  }

  void listen(Question question, UpstreamLlq receiver) {
    receivers.put(question, receiver);
  }

  /** Drops the question's events from now on. */
  void ignore(Question question) {
    receivers.remove(question);
  }

  /** Sent once only: at dnsextd a second cancel leaves a stray entry. */
  void cancel(Question question, long llqId) {
    send(freeId(0), question, LlqOption.of(LlqOption.REFRESH, llqId, 0));
  }

  /** Starts no further request. Cancels can still be sent. */
  void stop() {
    queue.stop();
  }

  /** Why a request has got no reply, if that is known, as the end of a sentence. */
  String causeOfSilence() {
    if (otherSender == null) {
      return socketFault == null ? "" : ": " + socketFault;
    }
    return ": the server replies from " + otherSender + ", so name that address in its place";
  }

  /** The server knows our LLQs by our address, so from a new one each is set up again. */
  private void checkAddress() {
    DatagramLink.SourceAddress source = Objects.requireNonNull(link).checkSourceAddress();
    if (source == DatagramLink.SourceAddress.GONE
        || (source == DatagramLink.SourceAddress.SUPERSEDED && unanswered)) {
      List<UpstreamLlq> lost = List.copyOf(receivers.values());
      lost.forEach(UpstreamLlq::end);
      close();
      lost.forEach(UpstreamLlq::reportForgotten);
    } else if (!receivers.isEmpty() || !requests.isEmpty()) {
      addressAlarm.setIn(addressCheckNanos);
    }
  }

  @Override
  public boolean wantsOtherSenders() {
    return config.policy().isConfigured();
  }

  @Override
  public void failed(String reason) {
    socketFault = reason;
  }

  /**
   * A server with a wildcard socket replies from its host's primary address. The reply is not used.
   */
  @Override
  public void receivedFromOther(IpEndpoint sender, byte[] bytes) {
    try {
      DnsMessage reply = DnsMessage.parse(bytes);
      Request request = requests.get(reply.id());
      if (otherSender == null
          && request != null
          && reply.isResponse()
          && reply.questions().contains(request.question)) {
        otherSender = sender;
        if (otherSenderWarning.tryStart()) {
          LOG.warn(
              "no LLQ can be set up at {}{}",
              IpLiterals.describe(config.address()),
              causeOfSilence());
        }
      }
    } catch (MalformedMessageException e) {
      // Anybody may send to this port.
    }
  }

  void close() {
    addressAlarm.cancel();
    unanswered = false;
    if (link != null) {
      link.close();
      link = null;
    }
  }

  @Override
  public void received(byte[] bytes) {
    unanswered = false;
    otherSender = null;
    socketFault = null;
    boolean used;
    try {
      DnsMessage message = DnsMessage.parse(bytes);
      used = message.isResponse() && message.opcode() == Opcode.QUERY && dispatch(message);
    } catch (MalformedMessageException e) {
      used = false;
    }
    if (!used) {
      config.observer().count(SourceObserver.Activity.IGNORED);
    }
  }

  private boolean dispatch(DnsMessage message) {
    LlqOption option = LlqOption.firstIn(message);
    if (option != null && option.opcode() == LlqOption.EVENT) {
      return deliverEvents(message);
    }
    boolean succeeded = option != null && option.error() == LlqOption.NO_ERROR;
    Request request = requests.get(message.id());
    // A server that cannot parse a request may leave the question out of its error.
    boolean matches =
        request != null
            && (message.questions().isEmpty()
                ? option == null && message.rcode() != Rcode.NOERROR
                : message.questions().get(0).equals(request.question));
    if (request == null || !matches || (option != null && succeeded && !request.accepts(option))) {
      boolean confirmsCancel =
          option != null && option.opcode() == LlqOption.REFRESH && option.leaseSeconds() == 0;
      return succeeded && confirmsCancel;
    }
    request.answered();
    request.replied(message, option);
    return true;
  }

  /**
   * One message may hold events of several LLQs, with an option for each question (RFC 8764 §6).
   */
  private boolean deliverEvents(DnsMessage message) {
    List<EdnsOption> options = new ArrayList<>(Objects.requireNonNull(message.edns()).options());
    options.removeIf(option -> option.code() != EdnsOption.LLQ);
    boolean acknowledged = false;
    for (int i = 0; i < Math.min(options.size(), message.questions().size()); i++) {
      LlqOption option = LlqOption.from(options.get(i));
      UpstreamLlq receiver = receivers.get(message.questions().get(i));
      if (option != null && receiver != null && receiver.takes(option)) {
        if (!acknowledged) {
          acknowledged = true;
          Edns echo = Edns.of(Edns.SAFE_PAYLOAD, options);
          List<DnsRecord> none = List.of();
          send(
              new DnsMessage(message.id(), Header.QR, message.questions(), none, none, none, echo));
        }
        receiver.event(message, option);
      }
    }
    return acknowledged;
  }

  private int freeId(int avoided) {
    int id;
    do {
      id = network.loop().random().nextInt(1, 0x10000);
    } while (id == avoided || requests.containsKey(id));
    return id;
  }

  private void send(int id, Question question, LlqOption option) {
    Edns edns = Edns.of(Edns.SAFE_PAYLOAD, List.of(option.toEdnsOption()));
    send(DnsMessage.of(id, 0, question, edns));
  }

  private void send(DnsMessage message) {
    if (link == null) {
      link = network.openDatagram(config.address(), this);
    }
    if (!addressAlarm.isSet()) {
      addressAlarm.setIn(addressCheckNanos);
    }
    link.send(message.toBytes());
  }
}
