package io.llqgateway.internal.limits;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Applies the access list and the limits, and keeps the counts that they need. Any thread may call.
 * If a method returns a reason, the caller counts the drop or the refusal.
 */
public final class Admission {
  /** Enough that a million clients add only a few to each other's counts. */
  public static final int TABLE_SIZE = 1 << 17;

  // Heap costs as measured, without what depends on the name, the protocol or the answers.
  private static final int SUBSCRIPTION_BYTES = 120;
  public static final int QUESTION_BYTES = 2200;
  private static final int CONNECTION_BYTES = 2500;

  private final Supplier<Settings> settings;
  private final Loop clock;
  private final ClientHash clientHash;
  private final TokenBuckets setups;
  private final TokenBuckets udpAnswers;
  private final AtomicInteger subscriptions = new AtomicInteger();
  private final AtomicInteger connections = new AtomicInteger();
  private final MemoryBudget live;
  private final MemoryBudget backlog;
  private final ClientCounts subscriptionsByClient;
  private final ClientCounts questionsByClient;
  private final ClientCounts connectionsByClient;
  private final ClientCounts queriesByClient;
  private final ConcurrentHashMap<Question, Usage> questions = new ConcurrentHashMap<>();
  private volatile int connectionCeiling = Integer.MAX_VALUE;

  /** A followed question. Its fields change only within the map's {@code compute}. */
  private static final class Usage {
    /** The client that is charged for the question; null until the first subscription. */
    volatile @Nullable Long firstClient;

    volatile int subscribers;
    int holds;
  }

  /** The size of the per-client tables must be a power of two. */
  public Admission(Supplier<Settings> settings, Loop clock, int tableSize) {
    this.settings = settings;
    this.clock = clock;
    live = new MemoryBudget(() -> settings.get().get(Options.MAX_LIVE_BYTES));
    backlog = new MemoryBudget(() -> settings.get().get(Options.MAX_BACKLOG_BYTES));
    clientHash = new ClientHash(settings.get().get(Options.CLIENT_PREFIX_V6), clock.random());
    setups = new TokenBuckets(tableSize, clock.nowNanos());
    udpAnswers = new TokenBuckets(tableSize, clock.nowNanos());
    subscriptionsByClient = new ClientCounts(tableSize);
    questionsByClient = new ClientCounts(tableSize);
    connectionsByClient = new ClientCounts(tableSize);
    queriesByClient = new ClientCounts(tableSize);
  }

  /** The memory of subscriptions, connections, questions and current answers. */
  public MemoryBudget live() {
    return live;
  }

  /** The memory that is held only because clients are slow. */
  public MemoryBudget backlog() {
    return backlog;
  }

  public boolean isAllowed(IpEndpoint client) {
    return Cidr.anyContains(settings.get().get(Options.ALLOW), client);
  }

  /** Takes a token for one LLQ setup or Push subscription. */
  public boolean takeSetupToken(IpEndpoint client) {
    return take(setups, Options.SETUP_RATE, client);
  }

  /** Whether the client has been over its setup rate for so long that a retry will not help. */
  public boolean isSetupOverloadLasting(IpEndpoint client) {
    return setups.hasLongBeenLow(clientHash.of(client), clock.nowNanos());
  }

  /** Takes a token for one UDP reply to an address that may be forged. */
  public boolean takeUdpAnswerToken(IpEndpoint client) {
    return take(udpAnswers, Options.UDP_ANSWER_RATE, client);
  }

  private boolean take(TokenBuckets buckets, Option<Integer> rate, IpEndpoint client) {
    return isExempt(client) || buckets.take(clientHash.of(client), limit(rate), clock.nowNanos());
  }

  /**
   * The limit that one more subscription would exceed, or null. It reserves nothing.
   *
   * @param onConnection how many subscriptions the client's connection has; 0 over UDP
   */
  public @Nullable RejectionReason checkSubscription(
      IpEndpoint client, Question question, int onConnection) {
    Usage usage = questions.get(question);
    if (subscriptions.get() >= limit(Options.MAX_SUBSCRIPTIONS)) {
      return RejectionReason.MAX_SUBSCRIPTIONS;
    }
    if (usage == null && questions.size() >= limit(Options.MAX_QUESTIONS)) {
      return RejectionReason.MAX_QUESTIONS;
    }
    if (usage != null && usage.subscribers >= limit(Options.MAX_SUBSCRIPTIONS_PER_QUESTION)) {
      return RejectionReason.MAX_SUBSCRIPTIONS_PER_QUESTION;
    }
    if (!live.fits(SUBSCRIPTION_BYTES + (usage == null ? heapSize(question) : 0))) {
      return RejectionReason.MAX_LIVE_BYTES;
    }
    if (isExempt(client)) {
      return null;
    }
    long hash = clientHash.of(client);
    if (onConnection >= limit(Options.MAX_SUBSCRIPTIONS_PER_SESSION)) {
      return RejectionReason.MAX_SUBSCRIPTIONS_PER_SESSION;
    }
    if (subscriptionsByClient.get(hash) >= limit(Options.MAX_SUBSCRIPTIONS_PER_CLIENT)) {
      return RejectionReason.MAX_SUBSCRIPTIONS_PER_CLIENT;
    }
    boolean tooManyQuestions =
        (usage == null || usage.firstClient == null)
            && questionsByClient.get(hash) >= limit(Options.MAX_QUESTIONS_PER_CLIENT);
    return tooManyQuestions ? RejectionReason.MAX_QUESTIONS_PER_CLIENT : null;
  }

  /** Counts a subscription that passed the check. Racing loops can each exceed a limit by one. */
  public void addSubscription(IpEndpoint client, Question question) {
    countSubscription(client, question, 1);
  }

  public void removeSubscription(IpEndpoint client, Question question) {
    countSubscription(client, question, -1);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // The map's lock covers the update.
  private void countSubscription(IpEndpoint client, Question question, int difference) {
    long hash = clientHash.of(client);
    subscriptions.addAndGet(difference);
    live.add((long) difference * SUBSCRIPTION_BYTES);
    subscriptionsByClient.add(hash, difference);
    update(
        question,
        usage -> {
          usage.subscribers += difference;
          if (usage.firstClient == null) {
            usage.firstClient = hash;
            questionsByClient.add(hash, 1);
          }
        });
  }

  /**
   * Counts the question until {@link #releaseQuestion}. Its feed holds it from the first request
   * until it has closed, so a client cannot accumulate feeds by subscribing and leaving.
   */
  public void holdQuestion(Question question) {
    update(question, usage -> usage.holds++);
  }

  public void releaseQuestion(Question question) {
    update(question, usage -> usage.holds--);
  }

  private void update(Question question, Consumer<Usage> change) {
    questions.compute(
        question,
        (key, known) -> {
          Usage usage = known;
          if (usage == null) {
            usage = new Usage();
            live.add(heapSize(key));
          }
          change.accept(usage);
          if (usage.subscribers > 0 || usage.holds > 0) {
            return usage;
          }
          Long charged = usage.firstClient;
          if (charged != null) {
            questionsByClient.add(charged, -1);
          }
          live.add(-heapSize(key));
          return null;
        });
  }

  private static int heapSize(Question question) {
    return QUESTION_BYTES + 2 * question.name().length();
  }

  /** Sets a second limit on connections, which leaves file descriptors for everything else. */
  public void capConnections(int ceiling) {
    connectionCeiling = ceiling;
  }

  public int maxConnections() {
    return Math.min(connectionCeiling, limit(Options.MAX_CONNECTIONS));
  }

  /** Counts a new socket and returns null, or returns the limit that it would exceed. */
  public @Nullable RejectionReason openConnection() {
    boolean tooMany = connections.incrementAndGet() > maxConnections();
    if (tooMany || !live.fits(CONNECTION_BYTES)) {
      connections.decrementAndGet();
      return tooMany ? RejectionReason.MAX_CONNECTIONS : RejectionReason.MAX_LIVE_BYTES;
    }
    live.add(CONNECTION_BYTES);
    return null;
  }

  public void closeConnection() {
    live.add(-CONNECTION_BYTES);
    connections.decrementAndGet();
  }

  /** Counts a connection against its client, after any PROXY header. Returns false at the limit. */
  public boolean openClientConnection(IpEndpoint client) {
    long hash = clientHash.of(client);
    if (!isExempt(client)
        && connectionsByClient.get(hash) >= limit(Options.MAX_CONNECTIONS_PER_CLIENT)) {
      return false;
    }
    connectionsByClient.add(hash, 1);
    return true;
  }

  public void closeClientConnection(IpEndpoint client) {
    connectionsByClient.add(clientHash.of(client), -1);
  }

  /** Whether a Push session with {@code atName} subscriptions at a name may add another. */
  public boolean hasRoomAtName(IpEndpoint client, LongSupplier atName) {
    return isExempt(client) || atName.getAsLong() < limit(Options.MAX_SUBSCRIPTIONS_PER_NAME);
  }

  /** Whether one more of the client's requests may wait for an upstream. It reserves nothing. */
  public boolean hasRoomForQuery(IpEndpoint client) {
    return isExempt(client)
        || queriesByClient.get(clientHash.of(client))
            < limit(Options.MAX_PENDING_QUERIES_PER_CLIENT);
  }

  public void pendingQueriesChanged(IpEndpoint client, int difference) {
    queriesByClient.add(clientHash.of(client), difference);
  }

  public int connections() {
    return connections.get();
  }

  public int subscriptions() {
    return subscriptions.get();
  }

  private boolean isExempt(IpEndpoint client) {
    return Cidr.anyContains(settings.get().get(Options.LIMIT_EXEMPT), client);
  }

  private int limit(Option<Integer> option) {
    return settings.get().get(option);
  }
}
