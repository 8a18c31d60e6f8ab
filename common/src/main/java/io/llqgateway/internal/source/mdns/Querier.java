package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MulticastLink;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.SourceOutage;
import java.net.InetSocketAddress;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** The Multicast DNS querier of one interface (RFC 6762). It never sends a response. */
final class Querier implements MulticastLink.Listener, LinkCache.Listener {
  static final int PORT = 5353;
  static final int MAX_WATCHES = 4096;
  static final int MAX_WAITING_QUERIES = 2048;
  static final SourceOutage BUSY =
      new SourceOutage(SourceOutage.Kind.FULL, "the link has too many questions to ask");

  private static final List<InetSocketAddress> GROUPS =
      Stream.of("224.0.0.251", "ff02::fb")
          .map(group -> new InetSocketAddress(IpLiterals.parse(group), PORT))
          .toList();

  final Loop loop;
  final LinkCache cache;
  final LinkCounts counts;

  /** Watches and ordinary queries have their own places, so that neither can shut out the other. */
  final Semaphore watchPlaces = new Semaphore(MAX_WATCHES);

  final Semaphore queryPlaces = new Semaphore(MAX_WAITING_QUERIES);

  private final MulticastLink link;
  private final QuerySender sender;
  private final Runnable stateChanged;
  private final Map<DnsName, Map<Integer, ContinuousQuery>> queries = new LinkedHashMap<>();
  private @Nullable SourceOutage outage;

  Querier(Network network, String interfaceName, LinkCounts counts, Runnable stateChanged) {
    this.loop = network.loop();
    this.counts = counts;
    this.stateChanged = stateChanged;
    this.cache = new LinkCache(loop, counts, this);
    this.link = network.joinMulticast(interfaceName, GROUPS, this);
    this.sender = new QuerySender(loop, link, cache, counts, this::sent);
  }

  /** False also before the interface has first been looked at. */
  boolean isUp() {
    return sender.reach() != null;
  }

  /** Null unless the link is known to be down. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  /** Keeps asking the question, of class IN, until every follower has dropped it. */
  ContinuousQuery follow(Question question, ContinuousQuery.Follower follower) {
    ContinuousQuery query = find(question);
    if (query == null) {
      query = new ContinuousQuery(loop, question, cache, sender);
      queries
          .computeIfAbsent(question.name(), name -> new LinkedHashMap<>(2))
          .put(question.type(), query);
      counts.questions.incrementAndGet();
      query.restart();
    }
    query.add(follower);
    return query;
  }

  void drop(ContinuousQuery query, ContinuousQuery.Follower follower) {
    if (query.followers.remove(follower) && query.followers.isEmpty()) {
      query.stop();
      queries.computeIfPresent(
          query.question.name(),
          (name, types) ->
              types.remove(query.question.type(), query) && types.isEmpty() ? null : types);
      counts.questions.decrementAndGet();
    }
  }

  /** Removes the records unless their devices send them again (RFC 6762 §10.4). */
  void reconfirm(Question question, Predicate<DnsRecord> which) {
    if (isUp()) {
      cache.answering(question).stream()
          .filter(cached -> which.test(cached.record()))
          .forEach(CachedRecord::reconfirm);
    }
  }

  /** Its followers must have dropped their questions. */
  void close() {
    link.close();
    sender.setReach(null);
    cache.clear();
  }

  @Override
  public void up(MulticastLink.Reach reach) {
    outage = null;
    sender.setReach(reach);
    cache.reconfirmAll();
    allQueries().forEach(ContinuousQuery::startOver);
    stateChanged.run();
  }

  @Override
  public void down(String reason) {
    outage = new SourceOutage(SourceOutage.Kind.UNREACHABLE, reason);
    sender.setReach(null);
    cache.hold();
    for (ContinuousQuery query : allQueries()) {
      query.stop();
      query.notifyFollowers();
    }
    stateChanged.run();
  }

  @Override
  public void received(IpEndpoint from, byte[] message) {
    if (!isUp() || sender.isOwn(message)) {
      return;
    }
    counts.add(LinkCounts.Event.PACKET_RECEIVED, 1);
    MdnsPacket packet = acceptable(from, message);
    if (packet == null) {
      counts.add(LinkCounts.Event.PACKET_IGNORED, 1);
    } else if (packet.isResponse()) {
      counts.add(LinkCounts.Event.RECORD_DROPPED, packet.malformedRecords());
      cache.add(packet.records(), from.isIpv4());
    } else if (!packet.isContinued()) {
      observeQuery(packet, from.isIpv4());
    }
  }

  /**
   * From another port, a response is invalid and a query is answered by unicast (RFC 6762 §6,
   * §6.7).
   */
  private static @Nullable MdnsPacket acceptable(IpEndpoint from, byte[] message) {
    try {
      MdnsPacket packet = from.port() == PORT ? MdnsPacket.parse(message) : null;
      return packet != null && packet.isStandard() ? packet : null;
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  /** Another host's known answers are never cached (RFC 6762 §7.1). */
  private void observeQuery(MdnsPacket packet, boolean ipv4) {
    Set<DnsRecord> listed =
        packet.records().stream().map(MdnsPacket.Received::record).collect(Collectors.toSet());
    for (Question question : packet.questions()) {
      cache.answering(question).stream()
          .filter(cached -> !listed.contains(cached.record()))
          .forEach(cached -> cached.askedByOther(ipv4));
      ContinuousQuery ours = find(question);
      if (ours != null
          && listed.stream()
              .filter(question::isAnsweredBy)
              .allMatch(new HashSet<>(cache.knownAnswers(question))::contains)) {
        ours.askedByOther(ipv4);
      }
    }
  }

  @Override
  public boolean isFollowed(DnsName name) {
    return queries.containsKey(name);
  }

  @Override
  public void changed(DnsName name) {
    queries.getOrDefault(name, Map.of()).values().forEach(ContinuousQuery::notifyFollowers);
  }

  /** Records that nobody follows must not be refreshed (RFC 6762 §5.2). */
  @Override
  public void needsRefresh(DnsRecord record) {
    answeredBy(record).findFirst().ifPresent(query -> sender.refresh(query.question));
  }

  @Override
  public void overflowed(DnsRecord record) {
    answeredBy(record).forEach(ContinuousQuery::overflowed);
  }

  /**
   * A silent device may only be out of reach for a while, and would not announce its return. After
   * a goodbye, only a series that the record had ended must begin again.
   */
  @Override
  public void ended(DnsRecord record, boolean withdrawn) {
    answeredBy(record)
        .filter(query -> !withdrawn || query.isIdle())
        .forEach(ContinuousQuery::restart);
  }

  private Stream<ContinuousQuery> answeredBy(DnsRecord record) {
    return queries.getOrDefault(record.name(), Map.of()).values().stream()
        .filter(query -> record.type() != Type.NSEC && query.question.isAnsweredBy(record));
  }

  private void sent(Question question) {
    ContinuousQuery query = find(question);
    if (query != null) {
      query.sent();
    }
  }

  private @Nullable ContinuousQuery find(Question question) {
    return queries.getOrDefault(question.name(), Map.of()).get(question.type());
  }

  private List<ContinuousQuery> allQueries() {
    return queries.values().stream().flatMap(types -> types.values().stream()).toList();
  }
}
