package io.llqgateway.internal.simulation;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.upstream.Upstreams;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Question;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Watches the hubs' feeds, for the evidence that one was behind another. */
final class Hubs {
  /** For this long, an edge may not yet have noticed that a hub's feed has ended or is stale. */
  private static final long AFTERLIFE = 30 * World.SECOND;

  private final World world;
  private final List<Feed> feeds = new ArrayList<>();
  private final Set<DnsRecord> disputed = new HashSet<>();

  Hubs(World world) {
    this.world = world;
  }

  Excuse excuseFor(DnsRecord record) {
    return disputed.contains(record) ? Excuse.HUB_BEHIND : null;
  }

  /** The same upstreams, with an eye on what they report. */
  Upstreams watch(Node hub, Upstreams upstreams) {
    return (Upstreams)
        Proxy.newProxyInstance(
            Upstreams.class.getClassLoader(),
            new Class<?>[] {Upstreams.class},
            (proxy, method, arguments) ->
                method.getName().equals("open")
                    ? upstreams.open(
                        (Question) arguments[0],
                        new Feed(hub, (Question) arguments[0], (SourceListener) arguments[1]))
                    : method.invoke(upstreams, arguments));
  }

  private final class Feed implements SourceListener {
    private final Node hub;
    private final Question question;
    private final SourceListener listener;
    private final Set<DnsRecord> records = new HashSet<>();
    private long reportedAt;
    private Long lostAt;

    Feed(Node hub, Question question, SourceListener listener) {
      this.hub = hub;
      this.question = question;
      this.listener = listener;
    }

    @Override
    public void snapshot(List<DnsRecord> all) {
      lostAt = null;
      records.clear();
      compare(all);
      listener.snapshot(all);
    }

    @Override
    public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
      removed.forEach(records::remove);
      compare(added);
      listener.delta(removed, added);
    }

    @Override
    public void lost(Loss loss) {
      if (lostAt == null) {
        lostAt = world.now();
      }
      listener.lost(loss);
    }

    private void compare(List<DnsRecord> added) {
      records.addAll(added);
      reportedAt = world.now();
      feeds.removeIf(other -> other.hub.equals(hub) && other.question.equals(question));
      for (Feed other : feeds) {
        if (other.question.equals(question) && other.mayBeHeard()) {
          Stream.concat(records.stream(), other.records.stream())
              .filter(record -> records.contains(record) != other.records.contains(record))
              .forEach(disputed::add);
        }
      }
      feeds.add(this);
    }

    private boolean mayBeHeard() {
      if (lostAt != null && world.now() - lostAt >= AFTERLIFE) {
        return false;
      }
      return world.now() - reportedAt < AFTERLIFE
          || hub.feeds().stream().anyMatch(feed -> feed.question().equals(question));
    }
  }
}
