package io.llqgateway.internal.simulation;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import org.slf4j.LoggerFactory;

/** Puts the gateways' log in the trace, and fails the run on an exception that was only logged. */
final class GatewayLog extends AppenderBase<ILoggingEvent> {
  private final Logger logger = (Logger) LoggerFactory.getLogger("io.llqgateway");
  private final Level levelBefore = logger.getLevel();
  private final SimulationContext world;

  private GatewayLog(SimulationContext world) {
    this.world = world;
  }

  static GatewayLog open(SimulationContext world, boolean verbose) {
    GatewayLog log = new GatewayLog(world);
    log.start();
    log.logger.setLevel(verbose ? Level.DEBUG : Level.ERROR);
    log.logger.setAdditive(false);
    log.logger.addAppender(log);
    return log;
  }

  @Override
  protected void append(ILoggingEvent event) {
    world.note(() -> "log: " + event.getFormattedMessage());
    if (event.getLevel().equals(Level.ERROR)) {
      world.verify(
          Check.CONDUCT,
          event.getThrowableProxy() == null,
          () -> ThrowableProxyUtil.asString(event.getThrowableProxy()));
    }
  }

  void close() {
    logger.detachAppender(this);
    logger.setAdditive(true);
    logger.setLevel(levelBefore);
  }
}
