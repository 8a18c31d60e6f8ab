package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import java.util.function.Consumer;

/**
 * Follows questions at some server. It lives on one loop, knows nothing of clients, and never calls
 * a listener within {@link #open} or after {@link Watch#close}.
 */
public interface Source {
  /**
   * Starts following the question, and keeps trying, as the protocol allows, until the watch is
   * closed. The caller opens each question at most once at a time.
   */
  Watch open(Question question, SourceListener listener);

  /** The zone at or above the name may have changed, as a NOTIFY or a relayed update suggests. */
  default void checkNow(DnsName name) {}

  /**
   * Follows a zone's changes, if the kind has {@link SourceKind.Trait#FOLLOWS_ZONES}. The listener
   * is called before any watch reports the change, and with an empty change when only the version's
   * availability differs.
   */
  default FollowedZone followZone(DnsName apex, Consumer<ZoneChange> listener) {
    throw new UnsupportedOperationException("this kind of source follows no zones");
  }

  /** The slowest way in which it follows the names at or under this one. */
  default FollowMethod method(DnsName zone) {
    return FollowMethod.SUBSCRIPTION;
  }

  /** Ends every watch, tells the server so, and frees the sockets. */
  void close();
}
