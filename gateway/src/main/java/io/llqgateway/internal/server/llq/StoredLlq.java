package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;

/**
 * What is needed to resume an LLQ after a restart.
 *
 * @param local the address that the client sent to, and that events must come from
 * @param question as the client spelled it
 */
public record StoredLlq(
    long id,
    IpEndpoint client,
    IpEndpoint local,
    Question question,
    int packetSize,
    int remainingMillis) {}
