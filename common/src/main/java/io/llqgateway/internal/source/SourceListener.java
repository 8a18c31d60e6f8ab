package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsRecord;
import java.util.List;

/** Hears what a {@link Source} learns of one question. It may close the watch from any callback. */
public interface SourceListener {
  /**
   * These are all the answers. It comes first, after every {@link #lost}, and at any other time. It
   * is empty only if the server has really said so: a failure is never a snapshot.
   */
  void snapshot(List<DnsRecord> records);

  /** The answers have changed since the last report. Removes apply before adds. */
  void delta(List<DnsRecord> removed, List<DnsRecord> added);

  /** Changes may be going unnoticed. The last answers stand until the next snapshot. */
  void lost(SourceOutage outage);
}
