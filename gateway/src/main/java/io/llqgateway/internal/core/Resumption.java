package io.llqgateway.internal.core;

import io.llqgateway.internal.downstream.ReplyPath;
import io.llqgateway.internal.feed.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.llqserver.LlqIds;
import io.llqgateway.internal.llqserver.LlqJournal;
import io.llqgateway.internal.llqserver.LlqServer;
import io.llqgateway.internal.llqserver.StoredLlq;
import io.llqgateway.internal.state.SavedState;
import io.llqgateway.internal.state.StateStore;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Hands the LLQs from before a restart to the loops that now hold them. */
final class Resumption {
  private static final Logger LOG = LoggerFactory.getLogger(Resumption.class);

  private final BoundSockets sockets;
  private final LlqJournal journal;
  private final Map<Question, RecordSet> told;
  private final List<ArrayDeque<StoredLlq>> shares = new ArrayList<>();

  Resumption(SavedState saved, BoundSockets sockets, LlqJournal journal) {
    this.sockets = sockets;
    this.journal = journal;
    told = saved.toldByQuestion();
    int loopCount = sockets.udpLoopCount();
    for (int i = 0; i < loopCount; i++) {
      shares.add(new ArrayDeque<>());
    }
    if (!saved.llqs().isEmpty()) {
      LOG.info("resuming {} LLQs", saved.llqs().size());
    }
    Set<StateStore.ToldKey> needed = new LinkedHashSet<>();
    while (!saved.llqs().isEmpty() && loopCount > 0) {
      StoredLlq llq = saved.llqs().remove();
      int owner = LlqIds.loopOf(llq.id(), loopCount);
      shares.get(owner).add(llq);
      needed.add(new StateStore.ToldKey(owner, llq.question()));
    }
    moveTold(saved.told(), needed);
    saved.told().clear();
  }

  /** The journal writes in order, so a row is in its new place before it leaves the old one. */
  private void moveTold(Map<StateStore.ToldKey, RecordSet> stored, Set<StateStore.ToldKey> needed) {
    for (StateStore.ToldKey key : needed) {
      RecordSet records = toldFor(key.question());
      if (!records.equals(stored.getOrDefault(key, RecordSet.EMPTY))) {
        journal.recordTold(key.loopIndex(), key.question(), records, () -> {});
      }
    }
    for (StateStore.ToldKey key : stored.keySet()) {
      if (!needed.contains(key)) {
        journal.recordTold(key.loopIndex(), key.question(), RecordSet.EMPTY, () -> {});
      }
    }
  }

  private RecordSet toldFor(Question question) {
    return told.getOrDefault(question, RecordSet.EMPTY);
  }

  /** Call it on the server's loop, before that reads any datagram. */
  void resume(int loopIndex, LlqServer server, Admission admission) {
    ArrayDeque<StoredLlq> share =
        loopIndex < shares.size() ? shares.get(loopIndex) : new ArrayDeque<>();
    Map<IpEndpoint, ReplyPath> paths = new HashMap<>();
    int unserved = 0;
    for (StoredLlq llq = share.poll(); llq != null; llq = share.poll()) {
      ReplyPath socket = paths.computeIfAbsent(llq.local(), local -> sockets.udp(loopIndex, local));
      if (socket == null || !admission.isAllowed(llq.client())) {
        unserved++;
        journal.forget(llq.id());
      } else {
        server.resume(llq, socket, toldFor(llq.question()));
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
