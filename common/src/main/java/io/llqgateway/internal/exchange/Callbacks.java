package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.util.function.Consumer;

/** Makes callbacks from lambdas, and reports failures later, since no callback may run at once. */
public final class Callbacks {
  private Callbacks() {}

  public static <T> DnsExchange.Callback<T> of(Consumer<T> answered, Consumer<String> failed) {
    return new DnsExchange.Callback<>() {
      @Override
      public void answered(T reply) {
        answered.accept(reply);
      }

      @Override
      public void failed(String reason) {
        failed.accept(reason);
      }
    };
  }

  public static Cancellable failLater(Loop loop, DnsExchange.Callback<?> callback, String reason) {
    return loop.schedule(0, () -> callback.failed(reason));
  }
}
