package io.llqgateway.internal.server.fanout;

import io.llqgateway.internal.io.IpEndpoint;

/** One loop's subscribers to one question by one protocol, as an operator's listing reads them. */
public interface SubscriberGroup {
  int size();

  IpEndpoint client(int slot);

  SubscriberStatus status(int slot);
}
