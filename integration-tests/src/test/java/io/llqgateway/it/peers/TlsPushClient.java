package io.llqgateway.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.PushClientModel;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The model DNS Push client over the JDK's TLS. Closing fails if the server broke a rule. */
public final class TlsPushClient implements AutoCloseable {
  private final SocketStream stream;
  private final PushClientModel model;

  public TlsPushClient(InetSocketAddress server, Certificate trusted) {
    this(server, trusted, false);
  }

  public TlsPushClient(InetSocketAddress server, Certificate trusted, boolean apple) {
    stream = new SocketStream(server, trusted);
    model = new PushClientModel(stream, apple);
    model.opened();
    stream.deliverTo(
        message -> with(client -> client.received(message)),
        reason -> with(client -> client.closed(reason)));
  }

  /** Acts on the model while no message is being read. */
  public synchronized void with(Consumer<PushClientModel> action) {
    action.accept(model);
  }

  public synchronized <T> T get(Function<PushClientModel, T> reading) {
    return reading.apply(model);
  }

  /** Waits for the response, and returns its RCODE. */
  public int subscribe(String name, int type) {
    Question question = Question.of(name, type);
    with(client -> client.subscribe(question));
    Await.until("a response to SUBSCRIBE", () -> get(client -> client.rcode(question)) != null);
    return get(client -> client.rcode(question));
  }

  /** The RDATA of each record that it holds, as in a zone file. */
  public synchronized Set<String> view(String name, int type) {
    return model.view(Question.of(name, type)).stream()
        .map(TlsPushClient::text)
        .collect(Collectors.toCollection(TreeSet::new));
  }

  public void awaitView(String name, int type, String... rdata) {
    Set<String> expected = Set.of(rdata);
    try {
      Await.until("" + expected, () -> view(name, type).equals(expected));
    } catch (AssertionError e) {
      throw new AssertionError("the session holds " + view(name, type), e);
    }
  }

  /** Each change that was pushed, but for new TTLs, as {@code +RDATA} or {@code -RDATA}. */
  public synchronized List<String> changes() {
    return changes(change -> true);
  }

  /** The changes to one question's records. */
  public synchronized List<String> changes(String name, int type) {
    return changes(Question.of(name, type)::isAnsweredBy);
  }

  private List<String> changes(Predicate<DnsRecord> wanted) {
    Set<DnsRecord> held = new HashSet<>();
    List<String> changes = new ArrayList<>();
    for (DnsRecord change : model.changes().stream().filter(wanted).toList()) {
      if (change.isRemove()) {
        held.remove(change);
        changes.add("-" + text(change));
      } else if (held.add(change)) {
        changes.add("+" + text(change));
      }
    }
    return changes;
  }

  public synchronized boolean isOpen() {
    return model.closeReason() == null;
  }

  private static String text(DnsRecord record) {
    return record.withTtl(0).toDnsjava().rdataToString();
  }

  @Override
  public void close() {
    stream.close();
    with(client -> assertThat(client.violations()).isEmpty());
  }
}
