package io.llqgateway.it.peers;

import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Type;

/**
 * An {@link LlqSwarm} as a process, for a namespace. One client browses one name and many browse
 * another. It prints the time of day at which all of the many hold one record, and then none.
 */
public final class SwarmProgram {
  private SwarmProgram() {}

  public static List<String> command(String server, String lonelyName, String name, int count) {
    List<String> words = new ArrayList<>(List.of(GatewayProcess.javaBinary()));
    words.addAll(GatewayProcess.LIGHT_JVM);
    words.addAll(
        List.of(
            "-cp",
            System.getProperty("java.class.path"),
            SwarmProgram.class.getName(),
            server,
            lonelyName,
            name,
            "" + count));
    return words;
  }

  public static void main(String[] arguments) {
    InetSocketAddress server = new InetSocketAddress(arguments[0], 53);
    try (LlqSwarm lonely = new LlqSwarm(server).add(1, arguments[1], Type.PTR);
        LlqSwarm many =
            new LlqSwarm(server).add(Integer.parseInt(arguments[3]), arguments[2], Type.PTR)) {
      System.out.println("subscribed " + (lonely.clients().size() + many.clients().size()));
      Await.until(
          "the add", () -> many.clients().stream().allMatch(client -> client.view().size() == 1));
      System.out.println("added " + System.currentTimeMillis() + ";");
      many.awaitViews();
      System.out.println("removed " + System.currentTimeMillis() + ";");
    }
  }
}
