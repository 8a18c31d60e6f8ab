package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.core.spi.ContextAwareBase;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Configures Logback, which loads this class as a service in place of an XML file. Until {@link
 * #apply} is called only errors are printed, which suits the client commands.
 */
public final class Logging extends ContextAwareBase implements Configurator {
  private static final String OUR_LOGGERS = "io.llqgateway";
  private static final Duration FLUSH_TIMEOUT = Duration.ofSeconds(1);
  private static final LineAppender APPENDER =
      new LineAppender(System.err, System::nanoTime, Journal.IS_STANDARD_ERROR);

  @Override
  public ExecutionStatus configure(LoggerContext loggers) {
    APPENDER.setContext(loggers);
    APPENDER.start();
    loggers.getLogger(Logger.ROOT_LOGGER_NAME).addAppender(APPENDER);
    setLevel(loggers, Level.INFO);
    // Netty wants a hardware address only to name its channels, and a random one serves as well.
    loggers.getLogger("io.netty.util.internal.MacAddressUtil").setLevel(Level.ERROR);
    Runtime.getRuntime().addShutdownHook(new Thread(Logging::flush, "log-flush"));
    return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
  }

  /** Takes the level and the format from the settings, at the start and at each reload. */
  public static void apply(Settings settings) {
    setLevel(
        (LoggerContext) LoggerFactory.getILoggerFactory(),
        Level.toLevel(settings.get(Options.LOG_LEVEL).name()));
    // Null makes it follow log-level again.
    ((LoggerContext) LoggerFactory.getILoggerFactory())
        .getLogger(ClientLog.class)
        .setLevel(settings.get(Options.LOG_CLIENT).isEmpty() ? null : Level.DEBUG);
    APPENDER.printAll(settings.get(Options.LOG_FORMAT));
  }

  /** Waits up to a second for the lines so far to be written. Call it before halting the JVM. */
  public static void flush() {
    APPENDER.flush(FLUSH_TIMEOUT);
  }

  private static void setLevel(LoggerContext loggers, Level level) {
    // Libraries' info and debug lines are of no use to an operator.
    loggers
        .getLogger(Logger.ROOT_LOGGER_NAME)
        .setLevel(level.isGreaterOrEqual(Level.WARN) ? level : Level.WARN);
    loggers.getLogger(OUR_LOGGERS).setLevel(level);
  }
}
