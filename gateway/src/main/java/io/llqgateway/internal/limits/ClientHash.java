package io.llqgateway.internal.limits;

import io.llqgateway.internal.io.IpEndpoint;
import java.util.random.RandomGenerator;

/**
 * Hashes an IPv4 address, or an IPv6 prefix, under a secret key, so that nobody can choose an
 * address that shares another client's counts.
 */
final class ClientHash {
  private final long key0;
  private final long key1;
  private final long highMask;
  private final long lowMask;

  ClientHash(int prefixLength, RandomGenerator random) {
    key0 = random.nextLong();
    key1 = random.nextLong();
    highMask = -1L << Math.max(0, 64 - prefixLength);
    lowMask = prefixLength <= 64 ? 0 : -1L << (128 - prefixLength);
  }

  long of(IpEndpoint client) {
    long low = client.isIpv4() ? client.low() : client.low() & lowMask;
    return new SipHash(key0, key1).start().add(client.high() & highMask).add(low).finish();
  }
}
