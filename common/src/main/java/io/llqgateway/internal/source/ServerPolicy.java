package io.llqgateway.internal.source;

/** How hard a source may work a server. */
public enum ServerPolicy {
  /** The user named the server, so it is checked, audited and retried within seconds. */
  CONFIGURED,
  /** SRV records led to the server, so the RFCs' limits on retries and polling apply. */
  DISCOVERED;

  /** The first value for a configured server, and the second for a discovered one. */
  public <T> T choose(T configured, T discovered) {
    return this == CONFIGURED ? configured : discovered;
  }

  public boolean isConfigured() {
    return this == CONFIGURED;
  }
}
