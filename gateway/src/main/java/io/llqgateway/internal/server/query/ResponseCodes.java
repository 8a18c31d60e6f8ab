package io.llqgateway.internal.server.query;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Arrays;
import org.xbill.DNS.Rcode;

/** Counts the responses to ordinary requests by RCODE. All instances share the counters. */
public final class ResponseCodes {
  /** NOERROR to REFUSED have their own labels. */
  private static final int OTHER = Rcode.REFUSED + 1;

  private final Counter[] counters = new Counter[OTHER + 1];

  public ResponseCodes(MeterRegistry meters) {
    Arrays.setAll(
        counters,
        rcode ->
            Counter.builder("llq.gateway.responses")
                .description("Responses to ordinary requests, by RCODE")
                .tag("rcode", rcode == OTHER ? "other" : Rcode.string(rcode))
                .register(meters));
  }

  public void count(int rcode) {
    counters[Math.min(rcode, OTHER)].increment();
  }
}
