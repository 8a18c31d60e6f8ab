package io.llqgateway.internal.server.clients;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Answers an operator's questions about clients. Any thread may call. A search visits the loops one
 * after another, in slices between which each loop serves its clients. Subscribers that come or go
 * meanwhile may be missed or counted twice.
 */
public final class ClientDirectory {
  static final int SLICE = 2048;
  private static final int MAX_SEARCHES = 8;
  private static final int BUSIEST = 20;

  /** What one serving loop knows of its clients. Only that loop may read it. */
  public record LoopClients(
      Loop loop, List<Map<Question, ? extends SubscriberGroup>> groups, RequestCounts requests) {}

  /** Some subscribers, and how many there are in all. */
  public record Listing(List<SubscriberStatus> subscribers, long matched) {}

  /** One address, with its subscriptions and its requests of the last one to two minutes. */
  public record BusyClient(IpEndpoint address, long subscriptions, long requests) {}

  private interface Visitor {
    void visit(SubscriberGroup group, int slot);
  }

  private final List<LoopClients> loops;
  private final AtomicInteger searches = new AtomicInteger();

  public ClientDirectory(List<LoopClients> loops) {
    this.loops = List.copyOf(loops);
  }

  /**
   * Up to {@code limit} subscribers. A null question or network matches all. It fails with {@link
   * RejectedExecutionException} while too many searches are running.
   */
  public CompletableFuture<Listing> subscribers(
      @Nullable Question question, @Nullable Cidr network, int limit) {
    List<SubscriberStatus> found = new ArrayList<>();
    AtomicLong matched = new AtomicLong();
    Visitor collect =
        (group, slot) -> {
          if ((network == null || network.contains(group.client(slot)))
              && matched.incrementAndGet() <= limit) {
            found.add(group.status(slot));
          }
        };
    return limited(
        () -> walk(question, collect).thenApply(done -> new Listing(found, matched.get())));
  }

  /**
   * The addresses with the most subscriptions, and those with the most requests. It may fail as
   * {@link #subscribers} does.
   */
  public CompletableFuture<List<BusyClient>> busiest() {
    return limited(
        () ->
            subscriptionCounts()
                .thenCompose(
                    subscriptions ->
                        requestCounts().thenApply(requests -> rank(subscriptions, requests))));
  }

  private CompletableFuture<Map<IpEndpoint, Long>> subscriptionCounts() {
    FrequentAddresses frequent = new FrequentAddresses();
    Map<IpEndpoint, Long> counts = frequent.counts();
    return walk(null, (group, slot) -> frequent.add(address(group, slot)))
        .thenCompose(
            done ->
                frequent.isExact() ? CompletableFuture.completedFuture(counts) : recount(counts));
  }

  private CompletableFuture<Map<IpEndpoint, Long>> recount(Map<IpEndpoint, Long> counts) {
    counts.replaceAll((address, count) -> 0L);
    return walk(
            null,
            (group, slot) ->
                counts.computeIfPresent(address(group, slot), (address, count) -> count + 1))
        .thenApply(done -> counts);
  }

  private CompletableFuture<Map<IpEndpoint, Long>> requestCounts() {
    Map<IpEndpoint, Long> sums = new HashMap<>();
    return inTurn(
            clients -> {
              clients.requests.addTo(sums);
              return CompletableFuture.allOf();
            })
        .thenApply(done -> sums);
  }

  private static List<BusyClient> rank(
      Map<IpEndpoint, Long> subscriptions, Map<IpEndpoint, Long> requests) {
    return Stream.concat(top(subscriptions), top(requests))
        .distinct()
        .map(
            address ->
                new BusyClient(
                    address,
                    subscriptions.getOrDefault(address, 0L),
                    requests.getOrDefault(address, 0L)))
        .sorted(
            Comparator.comparingLong((BusyClient client) -> client.subscriptions + client.requests)
                .reversed())
        .toList();
  }

  private static Stream<IpEndpoint> top(Map<IpEndpoint, Long> counts) {
    return counts.entrySet().stream()
        .filter(entry -> entry.getValue() > 0)
        .sorted(Map.Entry.<IpEndpoint, Long>comparingByValue().reversed())
        .limit(BUSIEST)
        .map(Map.Entry::getKey);
  }

  private static IpEndpoint address(SubscriberGroup group, int slot) {
    IpEndpoint client = group.client(slot);
    return new IpEndpoint(client.high(), client.low(), 0);
  }

  private <T> CompletableFuture<T> limited(Supplier<CompletableFuture<T>> search) {
    CompletableFuture<T> result =
        searches.incrementAndGet() > MAX_SEARCHES
            ? CompletableFuture.failedFuture(
                new RejectedExecutionException("too many searches are running; try again"))
            : search.get();
    return result.whenComplete((value, fault) -> searches.decrementAndGet());
  }

  private CompletableFuture<Void> walk(@Nullable Question question, Visitor visitor) {
    return inTurn(
        clients -> {
          List<SubscriberGroup> groups = new ArrayList<>();
          for (Map<Question, ? extends SubscriberGroup> byQuestion : clients.groups) {
            if (question == null) {
              groups.addAll(byQuestion.values());
            } else if (byQuestion.containsKey(question)) {
              groups.add(byQuestion.get(question));
            }
          }
          Walk walk = new Walk(clients.loop, groups, visitor);
          walk.slice();
          return walk.done;
        });
  }

  /** Starts the step on each loop once the one before has ended, so the steps need no lock. */
  private CompletableFuture<Void> inTurn(Function<LoopClients, CompletableFuture<Void>> step) {
    CompletableFuture<Void> last = CompletableFuture.allOf();
    for (LoopClients clients : loops) {
      last = last.thenComposeAsync(done -> step.apply(clients), clients.loop::execute);
    }
    return last;
  }

  /** Goes backwards through each group, so that a removal makes it miss nobody. */
  private static final class Walk {
    final CompletableFuture<Void> done = new CompletableFuture<>();
    private final Loop loop;
    private final List<SubscriberGroup> groups;
    private final Visitor visitor;
    private int index;
    private int unvisited = Integer.MAX_VALUE;

    Walk(Loop loop, List<SubscriberGroup> groups, Visitor visitor) {
      this.loop = loop;
      this.groups = groups;
      this.visitor = visitor;
    }

    void slice() {
      for (int steps = 0; steps < SLICE && index < groups.size(); steps++) {
        SubscriberGroup group = groups.get(index);
        unvisited = Math.min(unvisited, group.size());
        if (unvisited > 0) {
          visitor.visit(group, --unvisited);
        } else {
          index++;
          unvisited = Integer.MAX_VALUE;
        }
      }
      if (index < groups.size()) {
        loop.schedule(0, this::slice);
      } else {
        done.complete(null);
      }
    }
  }
}
