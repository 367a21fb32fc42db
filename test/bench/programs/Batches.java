import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.MemoryRecordsBuilder;

/**
 * Packs records into batches with the Java producer's own builder and codecs. The first argument is a file of lines,
 * each a key, a tab and a value. Then come the codec and `batch.size`. An empty line ends a batch early.
 * The batches go to standard output.
 */
public class Batches {
  public static void main(String[] args) throws IOException {
    List<String> lines = Files.readAllLines(Path.of(args[0]));
    pack(lines, Compression.of(args[1]).build(), Integer.parseInt(args[2]), System.out);
    System.out.flush();
  }

  static void pack(List<String> lines, Compression codec, int batchSize, OutputStream out) throws IOException {
    // `batch.size` bounds the compressed size, which a producer estimates from its earlier batches.
    float ratio = 1;
    for (int next = 0; next < lines.size(); ) {
      MemoryRecordsBuilder batch =
          MemoryRecords.builder(ByteBuffer.allocate(batchSize), codec, TimestampType.CREATE_TIME, 0);
      batch.setEstimatedCompressionRatio(ratio);
      for (; next < lines.size() && !lines.get(next).isEmpty(); next++) {
        String[] fields = lines.get(next).split("\t");
        byte[] key = fields[0].getBytes(StandardCharsets.UTF_8);
        byte[] value = fields[1].getBytes(StandardCharsets.UTF_8);
        long now = System.currentTimeMillis();
        if (!batch.hasRoomFor(now, key, value, new Header[0])) break;
        batch.append(now, key, value);
      }
      ByteBuffer bytes = batch.build().buffer();
      out.write(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
      ratio = (float) batch.compressionRatio();
      while (next < lines.size() && lines.get(next).isEmpty()) next++;
    }
  }
}
