package io.llqgateway.internal.server;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.LlqServer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Passes LLQ datagrams to the loop that owns their LLQ. The kernel keeps a client on one socket, so
 * that is the loop which read them, unless the LLQ predates a reboot or a change of thread count.
 */
final class LlqRelay {
  private static final int MAX_QUEUED_QUESTIONS = 16_384;

  private final List<Loop> loops;
  private final List<LlqServer> servers;
  private final Supplier<BoundSockets> sockets;
  private final Rejections rejections;
  private final AtomicInteger queued = new AtomicInteger();

  LlqRelay(
      List<Loop> loops,
      List<LlqServer> servers,
      Supplier<BoundSockets> sockets,
      Rejections rejections) {
    this.loops = loops;
    this.servers = servers;
    this.sockets = sockets;
    this.rejections = rejections;
  }

  void acknowledged(int here, ReplyPath path, IpEndpoint from, long llqId, int messageId) {
    int owner = ownerOf(llqId, here, path);
    if (owner == here) {
      servers.get(here).acknowledged(path, from, llqId, messageId);
    } else {
      runOn(
          owner, path, 1, there -> servers.get(owner).acknowledged(there, from, llqId, messageId));
    }
  }

  void request(int here, ReplyPath path, IpEndpoint from, DnsMessage request, int length) {
    List<EdnsOption> options = LlqServer.optionsOf(request);
    boolean allHere = true;
    for (EdnsOption option : options) {
      allHere &= ownerOf(option, here, path) == here;
    }
    if (allHere || options.size() != request.questions().size()) {
      servers.get(here).request(path, from, request, length);
      return;
    }
    // Each loop replies for its own questions. dnsextd splits its replies too.
    Map<Integer, List<Integer>> byOwner = new TreeMap<>();
    for (int i = 0; i < options.size(); i++) {
      byOwner
          .computeIfAbsent(ownerOf(options.get(i), here, path), unused -> new ArrayList<>())
          .add(i);
    }
    int payloadSize = Objects.requireNonNull(request.edns()).payloadSize();
    byOwner.forEach(
        (owner, positions) -> {
          Edns edns = Edns.of(payloadSize, positions.stream().map(options::get).toList());
          List<Question> questions = positions.stream().map(request.questions()::get).toList();
          DnsMessage part =
              new DnsMessage(
                  request.id(), request.flags(), questions, List.of(), List.of(), List.of(), edns);
          runOn(
              owner,
              path,
              positions.size(),
              there -> servers.get(owner).request(there, from, part, length));
        });
  }

  private int ownerOf(EdnsOption raw, int here, ReplyPath path) {
    LlqOption option = LlqOption.from(raw);
    return option == null ? here : ownerOf(option.id(), here, path);
  }

  private int ownerOf(long llqId, int here, ReplyPath path) {
    return llqId == 0 || path.connection() != null
        ? here
        : LlqIds.loopOf(llqId, sockets.get().udpLoopCount());
  }

  private void runOn(int owner, ReplyPath path, int questions, Consumer<ReplyPath> task) {
    if (queued.get() >= MAX_QUEUED_QUESTIONS) {
      rejections.dropped(RejectionReason.LOOP_BACKLOG);
      return;
    }
    queued.addAndGet(questions);
    IpEndpoint local = path.local();
    loops
        .get(owner)
        .execute(
            () -> {
              queued.addAndGet(-questions);
              ReplyPath there = sockets.get().udp(owner, local);
              if (there != null) {
                task.accept(there);
              }
            });
  }
}
