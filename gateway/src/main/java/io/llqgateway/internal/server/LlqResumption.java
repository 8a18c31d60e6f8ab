package io.llqgateway.internal.server;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.LlqJournal;
import io.llqgateway.internal.server.llq.LlqServer;
import io.llqgateway.internal.server.llq.StoredLlq;
import io.llqgateway.internal.server.llq.state.SavedState;
import io.llqgateway.internal.server.llq.state.StateStore;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Distributes the LLQs saved before a restart to the loops that now own them. */
final class LlqResumption {
  private static final Logger LOG = LoggerFactory.getLogger(LlqResumption.class);

  private final BoundSockets sockets;
  private final LlqJournal journal;
  private final Map<Question, RecordSet> published;
  private final List<ArrayDeque<StoredLlq>> byLoop = new ArrayList<>();

  LlqResumption(SavedState saved, BoundSockets sockets, LlqJournal journal) {
    this.sockets = sockets;
    this.journal = journal;
    published = saved.publishedByQuestion();
    int loopCount = sockets.udpLoopCount();
    for (int i = 0; i < loopCount; i++) {
      byLoop.add(new ArrayDeque<>());
    }
    if (!saved.llqs().isEmpty()) {
      LOG.info("resuming {} LLQs", saved.llqs().size());
    }
    Set<StateStore.PublishedKey> needed = new LinkedHashSet<>();
    while (!saved.llqs().isEmpty() && loopCount > 0) {
      StoredLlq llq = saved.llqs().remove();
      int owner = LlqIds.loopOf(llq.id(), loopCount);
      byLoop.get(owner).add(llq);
      needed.add(new StateStore.PublishedKey(owner, llq.question()));
    }
    movePublished(saved.published(), needed);
    saved.published().clear();
  }

  /**
   * Moves published records to their new loops' rows. The journal writes in order, so the new row
   * is stored before the old one is deleted.
   */
  private void movePublished(
      Map<StateStore.PublishedKey, RecordSet> stored, Set<StateStore.PublishedKey> needed) {
    for (StateStore.PublishedKey key : needed) {
      RecordSet records = publishedFor(key.question());
      if (!records.equals(stored.getOrDefault(key, RecordSet.EMPTY))) {
        journal.recordPublished(key.loopIndex(), key.question(), records, () -> {});
      }
    }
    for (StateStore.PublishedKey key : stored.keySet()) {
      if (!needed.contains(key)) {
        journal.recordPublished(key.loopIndex(), key.question(), RecordSet.EMPTY, () -> {});
      }
    }
  }

  private RecordSet publishedFor(Question question) {
    return published.getOrDefault(question, RecordSet.EMPTY);
  }

  /** Call it on the server's loop, before the loop reads any datagram. */
  void resume(int loopIndex, LlqServer server, Admission admission) {
    ArrayDeque<StoredLlq> llqs =
        loopIndex < byLoop.size() ? byLoop.get(loopIndex) : new ArrayDeque<>();
    Map<IpEndpoint, ReplyPath> paths = new HashMap<>();
    int unserved = 0;
    for (StoredLlq llq = llqs.poll(); llq != null; llq = llqs.poll()) {
      ReplyPath socket = paths.computeIfAbsent(llq.local(), local -> sockets.udp(loopIndex, local));
      if (socket == null || !admission.isAllowed(llq.client())) {
        unserved++;
        journal.forget(llq.id());
      } else {
        server.resume(llq, socket, publishedFor(llq.question()));
      }
    }
    server.resumedAll();
    if (unserved > 0) {
      LOG.warn(
          "{} stored LLQs end, as their address is no longer listened on or their client no longer allowed",
          unserved);
    }
  }
}
