package io.llqgateway.internal.cli;

import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Installs signal handlers. A shutdown hook would not do: it cannot handle SIGHUP or choose the
 * exit status.
 */
final class Signals {
  private static final Logger LOG = LoggerFactory.getLogger(Signals.class);

  private Signals() {}

  /** Runs the action, on a thread of its own, for SIGTERM and for Ctrl-C. */
  static void onStop(Runnable action) {
    on("TERM", action);
    on("INT", action);
  }

  // The JDK keeps sun.misc.Signal for this use (JEP 260), but javac warns of any mention of it.
  static void on(String name, Runnable action) {
    try {
      Class<?> signal = Class.forName("sun.misc.Signal");
      Class<?> handler = Class.forName("sun.misc.SignalHandler");
      var run =
          MethodHandles.publicLookup()
              .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
              .bindTo(action);
      signal
          .getMethod("handle", signal, handler)
          .invoke(
              null,
              signal.getConstructor(String.class).newInstance(name),
              MethodHandleProxies.asInterfaceInstance(
                  handler, MethodHandles.dropArguments(run, 0, signal)));
    } catch (ReflectiveOperationException e) {
      LOG.warn("SIG{} cannot be handled on this system", name);
    }
  }
}
