package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * One SRV record (RFC 2782).
 *
 * @param addresses those that came with it in the additional section
 */
public record SrvTarget(
    int priority, int weight, int port, DnsName host, List<InetAddress> addresses) {
  /** Lower priorities first, and within a priority a draw by weight. */
  static List<SrvTarget> ordered(List<SrvTarget> targets, RandomGenerator random) {
    // Sorting by an exponential variate of rate "weight" is a weighted draw without replacement.
    record Drawn(SrvTarget target, double key) {}
    return targets.stream()
        .map(each -> new Drawn(each, -Math.log1p(-random.nextDouble()) / (each.weight + 0.001)))
        .sorted(
            Comparator.<Drawn>comparingInt(drawn -> drawn.target().priority())
                .thenComparingDouble(Drawn::key))
        .map(Drawn::target)
        .toList();
  }

  /** The host as a certificate would spell it. */
  public String hostName() {
    String text = host.toLowerCase().toString();
    return text.endsWith(".") ? text.substring(0, text.length() - 1) : text;
  }
}
