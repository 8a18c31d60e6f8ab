package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Question;
import java.util.List;

/**
 * Everything that the rest of the gateway knows of one URL scheme. To add a kind of source,
 * implement this in a package of its own and list it in {@code SourceKinds}.
 */
public interface SourceKind {
  /** As in a URL and in the {@code protocol} label of metrics. */
  String scheme();

  int defaultPort();

  Source create(SourceEnvironment environment, SourceConfig config);

  /** The URL parameters that it takes. */
  default List<String> parameters() {
    return List.of("dns");
  }

  default boolean usesTls() {
    return false;
  }

  /** Whether it can deliver all the answers. A reply to ANY may be any part (RFC 8482 §4). */
  default boolean canFollow(Question question) {
    return !question.isAny();
  }

  /**
   * Whether the server sends changes by itself. If not, the source sends ordinary queries every
   * {@code poll-interval}, and these serve as health checks too.
   */
  default boolean subscribes() {
    return true;
  }

  /** Whether a server that declines a subscription is polled instead. */
  default boolean pollsWhenDeclined() {
    return false;
  }

  /** Whether updates go to the URL's own address, even if {@code dns=} names another. */
  default boolean takesUpdates() {
    return false;
  }

  /** Whether an update of this length, which came over a connection, is relayed over one. */
  default boolean relaysOverStream(int updateLength) {
    return true;
  }
}
