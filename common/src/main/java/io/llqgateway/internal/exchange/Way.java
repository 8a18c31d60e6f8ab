package io.llqgateway.internal.exchange;

/** A way to ask a server. They are tried in this order. */
enum Way {
  UDP(false, true),
  STREAM(true, true),
  UDP_WITHOUT_EDNS(false, false),
  STREAM_WITHOUT_EDNS(true, false);

  /** Whether it uses TCP, or TLS at a server that has that. */
  final boolean overStream;

  /** Whether the query keeps its OPT record, if it has one. */
  final boolean keepsEdns;

  Way(boolean overStream, boolean keepsEdns) {
    this.overStream = overStream;
    this.keepsEdns = keepsEdns;
  }

  Way withoutEdns() {
    return overStream ? STREAM_WITHOUT_EDNS : UDP_WITHOUT_EDNS;
  }
}
